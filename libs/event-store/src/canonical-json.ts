import { stringify } from 'safe-stable-stringify';

/** RFC 8785, for the values that events hold: finite numbers and well-formed strings. */
export function canonicalJson(value: object): string {
  return stringify(value);
}
