import { isRefusal, type Refusal } from '@domainset/domain';
import { notATime } from './refusals.js';

/** A revision of one host, or a time in UTC as `toISOString` writes it. */
export type When = { readonly revision: number } | { readonly time: string };

export interface Perspective {
  /** Milliseconds since the epoch. */
  readonly now: number;
  /** For a time that names no zone. The default is this machine's. */
  readonly zone?: string;
}

const LONGEST_TEXT = 100;
const REVISION = /^#?(\d{1,15})$/;
const UTC_INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

/** Reads what `--at` takes. A time with two readings is refused, never guessed. */
export async function parseWhen(input: string, from: Perspective): Promise<When | Refusal> {
  if (input.length > LONGEST_TEXT) return notATime(input);
  // Pasted text brings narrow spaces and typographic minus signs.
  const text = input.trim().replace(/\s+/g, ' ').replaceAll('\u2212', '-');
  const revision = REVISION.exec(text)?.[1];
  if (revision !== undefined) return { revision: Number(revision) };
  // Programs send this form, and should not wait for the date libraries to load.
  if (UTC_INSTANT.test(text) && new Date(text).toJSON() === text) return { time: text };

  const { readTime } = await import('./read-time.js');
  const time = await readTime(text, from.now, from.zone);
  if (isRefusal(time)) return time;
  const inRange = time.isValid && time.year >= 1970 && time.year < 9999;
  return inRange ? { time: time.toJSDate().toISOString() } : notATime(text);
}
