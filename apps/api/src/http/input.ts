import type { FastifyRequest } from 'fastify';
import { fieldsOf, isRecord, type Shape } from '@domainset/application';
import { quote, RefusalError } from '@domainset/domain';

export type Input = Readonly<Record<string, unknown>>;

/** Converts a query string's values to the types of a shape's fields, without validating. */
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

/** Adds fields from the URL or a header. The input may repeat them, but only with equal values. */
export function withFields(input: unknown, fixed: Input): Input {
  if (!isRecord(input)) throw new RefusalError('EINVAL', 'The body must be a JSON object.');
  for (const [key, value] of Object.entries(fixed)) {
    if (key in input && input[key] !== value) throw givenTwice(key);
  }
  return { ...input, ...fixed };
}

/** A shape's unvalidated fields, gathered from the path, the query string and any body. */
export function inputOf(shape: Shape, { params, query }: FastifyRequest, body: unknown): Input {
  const inUrl = withFields(fromQueryString(shape, query), params as Input);
  return body === undefined ? inUrl : withFields(body, inUrl);
}

export function headerOf({ headers }: FastifyRequest, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(', ') : value;
}

export function expectedRevisionOf(request: FastifyRequest): number | undefined {
  const tag = headerOf(request, 'if-match');
  if (tag === undefined || tag === '*') return undefined;
  // Accept weak ETags: a compressing proxy adds "W/", but the revision is still exact.
  const revision = /^(?:W\/)?("?)(-1|\d{1,15})\1$/.exec(tag)?.[2];
  if (revision !== undefined) return Number(revision);
  const message = `If-Match: ${quote(tag)} is not a revision. Give the host's ETag, such as "12".`;
  throw new RefusalError('EINVAL', message);
}

function givenTwice(key: string): RefusalError {
  return new RefusalError('EINVAL', `${quote(key)} is given twice. Keep one.`);
}
