import { stringify } from 'safe-stable-stringify';

/**
 * RFC 8785, for the values that events hold: finite numbers and well-formed strings. A value whose
 * keys are already in order needs only the built-in writer, which takes half the time. That is why
 * the commonest events are built with their keys in alphabetical order.
 */
export function canonicalJson(value: object): string {
  return hasKeysInOrder(value) ? JSON.stringify(value) : stringify(value);
}

export function hasKeysInOrder(value: object): boolean {
  if (Array.isArray(value)) return value.every(isInOrder);
  let previous = '';
  for (const key in value) {
    if (key < previous || !isInOrder(value[key as keyof object])) return false;
    previous = key;
  }
  return true;
}

function isInOrder(value: unknown): boolean {
  return typeof value !== 'object' || value === null || hasKeysInOrder(value);
}
