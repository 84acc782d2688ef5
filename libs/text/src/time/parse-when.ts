import { isRefusal, type Refusal } from '@domainset/domain';
import { readEpoch, unpack } from './counts.js';
import { notATime } from './refusals.js';
import { readSinceBoot } from './since-boot.js';
import type { TimeContext } from './time-context.js';

/** A revision of one host, or a time in UTC as `toISOString` writes it. */
export type When = { readonly revision: number } | { readonly time: string };

const LONGEST_TEXT = 100;
const REVISION = /^#?(\d{1,15})$/;
const UTC_INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
/** What is copied along with a stamp: brackets, quotes, or the name of its field. */
const WRAPPED = /^(?:(?:time|ts|t|from|to)=)?["'[]? ?(.+?) ?["'\]]?$/;
const LATEST = Date.UTC(9999, 0);

/** Reads what `--at`, `--from` and `--to` take. A time with two readings is refused. */
export async function parseWhen(input: string, context: TimeContext): Promise<When | Refusal> {
  if (input.length > LONGEST_TEXT) return notATime(input);
  // Pasted text brings narrow spaces and typographic minus signs.
  const cleaned = input.trim().replace(/\s+/g, ' ').replaceAll('\u2212', '-');
  const bare = WRAPPED.exec(cleaned)?.[1] ?? '';
  const counted = (await readSinceBoot(cleaned, context)) ?? readEpoch(bare, context);
  const text = unpack(bare) ?? bare;
  const revision = REVISION.exec(cleaned)?.[1];
  if (revision && counted === undefined && text === bare) return { revision: Number(revision) };

  const millis = counted ?? (await readMillis(text, context));
  if (isRefusal(millis)) return millis;
  const inRange = millis >= 0 && millis < LATEST;
  return inRange ? { time: new Date(millis).toISOString() } : notATime(cleaned);
}

async function readMillis(text: string, context: TimeContext): Promise<number | Refusal> {
  // Programs send this form, and should not wait for the date libraries to load.
  if (UTC_INSTANT.test(text) && new Date(text).toJSON() === text) return Date.parse(text);
  const time = await (await import('./read-time.js')).readTime(text, context);
  return isRefusal(time) ? time : time.toMillis();
}
