import type { FastifyRequest } from 'fastify';
import { RefusalError } from '@domainset/domain';

/** Control headers change what a request means. Each has advice for a route that refuses it. */
const REMEDIES = {
  'if-match': 'It guards a command, or the reading of one host.',
  'idempotency-key': 'It makes a command safe to repeat.',
  'last-event-id': 'It resumes the event stream. Elsewhere, give the cursor as "after".',
  'if-none-match': 'To register a host only if it has no events, send If-Match: "-1".',
  'if-unmodified-since': "Guard a command with If-Match and the host's ETag.",
  'x-http-method-override': 'Use the method itself.',
} as const;

export type Header = keyof typeof REMEDIES;

const HEADERS = Object.keys(REMEDIES) as Header[];

/** Harmless on any read, which is always safe to repeat and never returns a stale answer. */
export const HARMLESS_ON_READS: readonly Header[] = ['idempotency-key', 'if-none-match'];

export function refuseUnsupported({ headers }: FastifyRequest, supported: readonly Header[]): void {
  const name = HEADERS.find((each) => each in headers && !supported.includes(each));
  if (!name) return;
  const message = `The header ${name} has no effect on this route, so nothing was done.`;
  throw new RefusalError('EINVAL', `${message} ${REMEDIES[name]}`);
}

export function announcesBody({ headers }: FastifyRequest): boolean {
  return Number(headers['content-length']) > 0 || 'transfer-encoding' in headers;
}

/** Proxies may drop a GET's or DELETE's body. An empty one passes, as some clients send it. */
export function refuseBody({ method }: FastifyRequest, text: string): void {
  if (/^(\{\s*\}|null)?$/.test(text.trim())) return;
  const message = `A ${method} takes no body, so nothing was done.`;
  throw new RefusalError('EINVAL', `${message} Put its fields in the query string.`);
}
