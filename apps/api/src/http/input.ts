import type { FastifyRequest } from 'fastify';
import { fieldsOf, isRecord, type Shape } from '@domainset/application';
import { quote, RefusalError } from '@domainset/domain';

export type Input = Readonly<Record<string, unknown>>;

/** A query string's values, as the types that a shape's fields take. The shape judges them later. */
export function fromQueryString(shape: Shape, query: unknown): Input {
  const fields = fieldsOf(shape);
  const entries = Object.entries(query as Record<string, string | string[]>).map(([key, value]) => {
    const type = fields.get(key.toLowerCase())?.rule.schema['type'];
    if (type === 'array') return [key, [value].flat().flatMap((list) => list.split(','))];
    if (Array.isArray(value) && type !== undefined) throw givenTwice(key);
    return [key, type === 'boolean' && value === '' ? true : value];
  });
  return Object.fromEntries(entries) as Input;
}

/** Adds the fields that the address or a header settles. The rest may repeat them, but not differ. */
export function withFields(input: unknown, settled: Input): Input {
  if (!isRecord(input)) throw new RefusalError('EINVAL', 'The body must be a JSON object.');
  for (const [key, value] of Object.entries(settled)) {
    if (key in input && input[key] !== value) throw givenTwice(key);
  }
  return { ...input, ...settled };
}

export function headerOf({ headers }: FastifyRequest, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(', ') : value;
}

/** The revision that If-Match asks for. */
export function expectedRevisionOf(request: FastifyRequest): number | undefined {
  const tag = headerOf(request, 'if-match');
  if (tag === undefined || tag === '*') return undefined;
  // A proxy that compresses an answer makes its tag weak, and the revision is no less exact.
  const revision = /^(?:W\/)?("?)(-1|\d{1,15})\1$/.exec(tag)?.[2];
  if (revision !== undefined) return Number(revision);
  const message = `If-Match: ${quote(tag)} is not a revision. Give the host's ETag, such as "12".`;
  throw new RefusalError('EINVAL', message);
}

function givenTwice(key: string): RefusalError {
  return new RefusalError('EINVAL', `${quote(key)} is given twice. Keep one.`);
}
