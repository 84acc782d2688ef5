import { quote, type Refusal, refuse } from '@domainset/domain';

export function expected(what: string, value: unknown): Refusal {
  return refuse('EINVAL', `expected ${what}, not ${describeValue(value)}.`);
}

export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number' || typeof value === 'boolean' || value === null) return `${value}`;
  if (value === undefined) return 'nothing';
  return Array.isArray(value) ? 'a list' : 'an object';
}

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A field of unchecked input, whose keys take any letter case. `name` is in lower case. */
export function fieldIn(input: unknown, name: string): unknown {
  if (!isRecord(input)) return undefined;
  return input[name] ?? Object.entries(input).find(([key]) => key.toLowerCase() === name)?.[1];
}
