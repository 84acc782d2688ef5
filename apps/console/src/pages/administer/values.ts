// What a form holds is text, as typed. The service reads and checks it, as it does for any caller.
import type { FormField } from './fields.js';

export type Row = Readonly<Record<string, string | undefined>>;
export type Value = string | readonly Row[];

/** By field. Each pool has a key of its own, such as `reservations.0`, so that it is edited alone. */
export type Values = Readonly<Record<string, Value | undefined>>;

/** A value as the user left it, and as the host had it when they began. */
export type Edits = Readonly<Record<string, { readonly value: Value; readonly base?: Value }>>;

export const fieldOfKey = (key: string): string => key.split('.')[0] ?? key;

/** The form's values for some of a command's fields. */
export function valuesOf(fields: object): Values {
  const entries = Object.entries(fields).flatMap(([name, value]): [string, Value][] => {
    if (value === undefined) return [];
    if (typeof value !== 'object') return [[name, textOf(value)]];
    if (Array.isArray(value)) return [[name, value.map(rowOf)]];
    return Object.entries(value as object).map(([pool, each]) => [`${name}.${pool}`, textOf(each)]);
  });
  return Object.fromEntries(entries);
}

function rowOf(item: object): Row {
  const given = Object.entries(item).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, textOf(value)]));
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.join(' ');
  if (typeof value !== 'object' || value === null) return String(value);
  const pairs = Object.entries(value).map(([key, each]) => `${key}=${textOf(each)}`);
  return pairs.join(', ');
}

export function withEdits(current: Values, edits: Edits): Values {
  const edited = Object.entries(edits).map(([key, { value }]) => [key, value] as const);
  return { ...current, ...Object.fromEntries(edited) };
}

/** The keys that somebody else has changed since the user began to edit them. */
export function conflictsOf(current: Values, edits: Edits): string[] {
  const isSame = (a: unknown = '', b: unknown = ''): boolean =>
    JSON.stringify(a) === JSON.stringify(b);
  return Object.entries(edits)
    .filter(([key, { value, base }]) => !isSame(current[key], base) && !isSame(current[key], value))
    .map(([key]) => key);
}

/** It leaves out what the user has not touched, so that it undoes nobody else's change. */
export function commandFields(
  fields: readonly FormField[],
  current: Values,
  edits: Edits,
): Record<string, unknown> {
  const touched = new Set(Object.keys(edits).map(fieldOfKey));
  const sent = fields.filter(({ name, isRequired }) => isRequired || touched.has(name));
  return readAll(sent, withEdits(current, edits));
}

function readAll(fields: readonly FormField[], values: Values): Record<string, unknown> {
  return Object.fromEntries(fields.map((field) => [field.name, read(field, values)]));
}

function read({ name, kind, columns, isNullable }: FormField, values: Values): unknown {
  const value = values[name];
  if (kind === 'rows')
    return typeof value === 'object' ? value.map((row) => readAll(columns, row)) : [];
  if (kind === 'pools') {
    const pools = Object.entries(values).flatMap(([key, amount]) =>
      fieldOfKey(key) === name && typeof amount === 'string' && amount.trim()
        ? [[key.slice(name.length + 1), amount.trim()]]
        : [],
    );
    return Object.fromEntries(pools);
  }
  const text = typeof value === 'string' ? value.trim() : '';
  if (text === '') return isNullable ? null : undefined;
  if (kind === 'words') return text.split(/[\s,]+/).filter(Boolean);
  if (kind !== 'counts') return text;
  const pairs = text.split(',').map((pair) => pair.split('=').map((part) => part.trim()));
  return Object.fromEntries(pairs.map(([size = '', count = '']) => [size, count]));
}
