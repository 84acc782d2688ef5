import { quote, type Refusal, refuse } from '@domainset/domain';

export function expected(what: string, value: unknown): Refusal {
  return refuse('EINVAL', `expected ${what}, not ${describe(value)}.`);
}

function describe(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number' || typeof value === 'boolean' || value === null) return `${value}`;
  if (value === undefined) return 'nothing';
  return Array.isArray(value) ? 'a list' : 'an object';
}

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
