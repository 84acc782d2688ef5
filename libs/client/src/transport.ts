import type { Doubted, OnDoubt } from '@domainset/application';
import {
  isName,
  isRefusal,
  NAME_RULE,
  quote,
  type Refusal,
  RefusalError,
  refuse,
} from '@domainset/domain';
import { doubtsIn } from './doubts-header.js';
import { ProblemError, UnreachableError } from './errors.js';
import { backoffMs, pause } from './pause.js';
import { PATH_FIELD, type Route } from './routes.js';

export interface ClientOptions {
  /** Where the service is, such as `https://domainset.example.org`. It may end in a path. */
  readonly url: string;
  /** A token or a JWT, or a function that gives a fresh one for each request. */
  readonly token?: string | (() => string | Promise<string>);
  /** How long a write may wait for its answer, and any request for a busy service; 60 s. */
  readonly timeoutSeconds?: number;
}

export interface Call {
  readonly route: Route;
  /** For the path and the query string. */
  readonly fields?: object;
  /** JSON text. */
  readonly body?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
  readonly onDoubt?: OnDoubt;
  readonly impatient?: boolean;
  /** A write gets a deadline. A read may take long, and is repeated if its connection drops. */
  readonly writes?: boolean;
}

const DEFAULT_TIMEOUT_SECONDS = 60;

/** A proxy sends these statuses with a body that is not JSON, and has forwarded nothing. */
const PROXY_REFUSALS: Readonly<Record<number, Refusal>> = {
  413: refuse('E2BIG', 'A proxy found the request too large. Send less, or raise its limit.'),
  429: refuse('EAGAIN', 'A proxy found the requests too many. Try again later.'),
};

/** HTTP requests to one service. Whatever is not a success is thrown as a RefusalError. */
export class Transport {
  private readonly base: string;
  private readonly timeoutMs: number;

  constructor(private readonly options: ClientOptions) {
    this.base = baseOf(options.url);
    this.timeoutMs = (options.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) * 1000;
  }

  async json(call: Call): Promise<unknown> {
    return this.read(await this.open(call), call);
  }

  /**
   * A 429 or 503 with EAGAIN promises that nothing was done, so it is tried again for a while. A
   * tenant's full queue is the exception: that lasts until memory is freed.
   */
  async open(call: Call): Promise<Response> {
    const deadline = Date.now() + this.timeoutMs;
    for (let attempt = 0; ; attempt++) {
      const response = await this.send(call, !call.writes);
      if (response.ok) return response;
      const error = this.errorFor(response, await this.read(response, call));
      const isBusy =
        error.code === 'EAGAIN' &&
        [429, 503].includes(response.status) &&
        !('queueFull' in error.refusal);
      const askedMs = Number(response.headers.get('retry-after')) * 1000 || 0;
      const waitMs = Math.max(askedMs, backoffMs(attempt));
      if (!isBusy || call.impatient || Date.now() + waitMs > deadline) throw error;
      await pause(waitMs, call.signal);
    }
  }

  private async send(call: Call, mayRepeat: boolean): Promise<Response> {
    const { route, body, writes } = call;
    const url = this.base + targetOf(call);
    const headers = {
      ...call.headers,
      ...(await this.authorization()),
      ...(body !== undefined && { 'content-type': 'application/json' }),
    };
    const signal = writes ? AbortSignal.timeout(this.timeoutMs) : call.signal;
    try {
      return await fetch(url, { method: route.method, headers, body, signal, redirect: 'manual' });
    } catch (error) {
      call.signal?.throwIfAborted();
      if (mayRepeat) return this.send(call, false);
      throw this.unreachable(causeOf(error), error);
    }
  }

  private async read(response: Response, call: Call): Promise<unknown> {
    const body = await this.bodyOf(response, call);
    const doubts = (body as Doubted | null)?.doubts ?? doubtsIn(response.headers);
    for (const doubt of doubts) call.onDoubt?.(doubt);
    return body;
  }

  private async bodyOf(response: Response, { signal }: Call): Promise<unknown> {
    try {
      return await response.json();
    } catch (error) {
      signal?.throwIfAborted();
      if ((error as Error).name !== 'SyntaxError') throw this.unreachable(causeOf(error), error);
      const refusal = PROXY_REFUSALS[response.status];
      if (refusal) return refusal;
      throw this.unreachable(notDomainset(response), error);
    }
  }

  private errorFor(response: Response, problem: unknown): RefusalError {
    if (!isRefusal(problem)) return this.unreachable(notDomainset(response));
    if ('unreachable' in problem) return new UnreachableError(problem.message);
    const { type, title, status, detail, ...answer } = problem as typeof problem &
      Record<'type' | 'title' | 'status' | 'detail', unknown>;
    return new ProblemError(response.status, answer);
  }

  private async authorization(): Promise<Record<string, string>> {
    const given = this.options.token;
    const token = (typeof given === 'function' ? await given() : given)?.trim();
    if (!token) return {};
    if (/^[!-~]+$/.test(token)) return { authorization: `Bearer ${token}` };
    const message =
      'The token holds a space or another character that no token has. Copy it again.';
    throw new RefusalError('EINVAL', message);
  }

  private unreachable(why: string, cause?: unknown): UnreachableError {
    const remedy = /self.signed|unable to (?:verify|get)/.test(why)
      ? 'For a private certificate authority, name its file in NODE_EXTRA_CA_CERTS.'
      : 'Check the address, and that the service is running.';
    return new UnreachableError(`Cannot reach the service at ${this.base}: ${why}. ${remedy}`, {
      cause,
    });
  }
}

function baseOf(address: string): string {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) {
    return url.origin + url.pathname.replace(/\/$/, '');
  }
  // The address is not repeated, since it may hold a password.
  throw new RefusalError(
    'EINVAL',
    "A service's address starts with http:// or https://, and has no user or password in it.",
  );
}

function targetOf({ route, fields = {} }: Call): string {
  const rest = new Map<string, unknown>(Object.entries(fields));
  const path = route.path.replace(PATH_FIELD, (_, field: string) => {
    const name = rest.get(field);
    rest.delete(field);
    // Anything else, such as "..", could lead to another route.
    if (isName(name)) return name;
    const fault = typeof name === 'string' ? `${quote(name)} cannot be used` : 'it is missing';
    throw new RefusalError('EINVAL', `${field}: ${fault}: ${NAME_RULE}.`);
  });
  const given = [...rest].filter(([, value]) => value !== undefined);
  const query = new URLSearchParams(
    given.map(([field, value]): [string, string] => [field, toQueryValue(value)]),
  );
  return given.length > 0 ? `${path}?${query.toString()}` : path;
}

/** A list of words is joined by commas, and one of objects goes as JSON. */
function toQueryValue(value: unknown): string {
  const isNested = Array.isArray(value) && value.some((item) => typeof item === 'object');
  return isNested ? JSON.stringify(value) : String(value);
}

function notDomainset({ status }: Response): string {
  return `what answered (HTTP ${status}) is not Domainset`;
}

/** Node wraps the useful error, such as ECONNREFUSED, in a bare "fetch failed". */
function causeOf(error: unknown): string {
  const { cause, message, code } = error as Error & { code?: string };
  return cause ? causeOf(cause) : message.trim() || (code ?? 'the connection failed');
}
