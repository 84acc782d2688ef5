import { distance } from 'fastest-levenshtein';

const NAME = /^[A-Za-z0-9][\w.-]{0,62}$/;
const DEVICE = /^\w[\w.:@-]{0,63}$/;
const QUOTED_LENGTH = 80;

export const NAME_PATTERN = NAME.source;
export const DEVICE_PATTERN = DEVICE.source;
export const NAME_RULE =
  'a name is 1-63 letters, digits, ".", "_" or "-", starting with a letter or digit';

export function isName(value: unknown): value is string {
  return typeof value === 'string' && NAME.test(value);
}

export function isDeviceName(text: string): boolean {
  return DEVICE.test(text);
}

/** Echoes a user's text in a message, cut short and with control characters escaped. */
export function quote(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text);
}

/** A sentence to append to a "not found" message, or nothing if no name is close. */
export function didYouMean(wanted: string, names: Iterable<string>): string {
  const typed = wanted.slice(0, QUOTED_LENGTH).toLowerCase();
  let best = { name: '', edits: Math.max(2, Math.floor(typed.length / 3)) + 1 };
  for (const name of names) {
    const edits = distance(typed, name.toLowerCase());
    const closer = edits < best.edits || (edits === best.edits && name < best.name);
    if (closer && edits < typed.length) best = { name, edits };
  }
  return best.name === '' ? '' : ` Did you mean ${quote(best.name)}?`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Orders by code unit, so that no locale changes a result. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** To the nearest, but never 0% for something or 100% for nearly all, which would each mislead. */
export function formatPercent(part: number, whole = 1): string {
  const rounded = whole > 0 ? Math.round((100 * part) / whole) : 0;
  if (rounded === 0 && part > 0 && whole > 0) return '<1%';
  return `${rounded === 100 && part < whole ? 99 : rounded}%`;
}

/** Quotes a word for the shell, for the commands that we suggest. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
