import { STATUS_CODES } from 'node:http';
import type { FastifyReply } from 'fastify';
import type { Answer, Caller } from '@domainset/application';
import { type ErrorCode, RefusalError, refuse } from '@domainset/domain';
import { StoreError } from '@domainset/event-store';

export type FailedAnswer = Extract<Answer, { ok: false }>;

/** ENOMEM is 409, a conflict with the host's state, because proxies would retry a 5xx. */
const STATUS: Readonly<Record<ErrorCode, number>> = {
  EINVAL: 400,
  EPERM: 403,
  ENOENT: 404,
  EEXIST: 409,
  EBUSY: 409,
  EDEADLK: 409,
  EDQUOT: 409,
  ENOMEM: 409,
  E2BIG: 413,
  EIO: 500,
  EAGAIN: 503,
};

/** A refusal as an RFC 9457 problem response. */
export class Problem extends Error {
  constructor(
    readonly failure: FailedAnswer,
    readonly status = statusOf(failure),
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(failure.message);
  }

  static unauthenticated(message: string): Problem {
    return new Problem(refuse('EPERM', message), 401, { 'www-authenticate': 'Bearer' });
  }

  static busy(status: 429 | 503, cause: string, seconds = 1): Problem {
    const message = `${cause}. Nothing was done. Try again in ${seconds} s.`;
    return new Problem(refuse('EAGAIN', message), status, { 'retry-after': String(seconds) });
  }

  /** Undefined for an error that is a bug. */
  static from(error: unknown): Problem | undefined {
    if (error instanceof Problem) return error;
    if (error instanceof StoreError) return new Problem({ ...error.refusal, unreachable: true });
    return error instanceof RefusalError ? new Problem(error.refusal) : undefined;
  }

  /** Includes the failure's own fields, so clients parse it like an item of a batch's results. */
  get body(): object {
    const { status, failure } = this;
    const title = STATUS_CODES[status];
    return { type: 'about:blank', title, status, detail: failure.message, ...failure };
  }

  seenBy(caller: Caller | undefined): Problem {
    return new Problem(failureSeenBy(caller, this.failure), this.status, this.headers);
  }

  send(reply: FastifyReply): void {
    void reply.code(this.status).headers(this.headers).type('application/problem+json');
    void reply.send(this.body);
  }
}

/** A store's error message names its path or address, so only admins and auditors see it. */
export function failureSeenBy(caller: Caller | undefined, failure: FailedAnswer): FailedAnswer {
  if (!failure.unreachable || caller?.role === 'admin' || caller?.role === 'auditor')
    return failure;
  const message =
    "The service's store did not answer, so a write may or may not have been made. Try again, " +
    "with the same requestId. The service's log says why.";
  return { ...failure, message };
}

function statusOf({ code, stale, queueFull, unreachable }: FailedAnswer): number {
  if (stale) return 412;
  if (queueFull) return 429;
  return unreachable ? 503 : STATUS[code];
}
