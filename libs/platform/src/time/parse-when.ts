import { isRefusal, quote, type Refusal, refuse } from '@domainset/domain';
import type { ParsedComponents } from 'chrono-node';
import type { DateTime } from 'luxon';

/** A revision of one host, or a time in UTC as `toISOString` writes it. */
export type When = { readonly revision: number } | { readonly time: string };

export interface Perspective {
  /** Milliseconds since the epoch. */
  readonly now: number;
  /** For a time that names no zone. The default is this machine's. */
  readonly zone?: string;
}

const LONGEST_TEXT = 100;
const UTC_INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
const ISO_LIKE = /^\d{4}-\d\d-\d\d(?:[T ]\d[\d:.,]*\s*(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const NUMERIC_DATE = /(?<![\d/.:-])(\d{1,2})([/.-])(\d{1,2})(?:\2(\d{4}|\d\d))?(?![\d:/-]|\.\d)/;
const DURATION = /\b(ago|before|earlier)$/i;
const EXAMPLES = 'Write it as 2026-03-01T14:00, "2 hours ago" or "yesterday 14:00".';

/** Reads what `--at` takes. A time with two readings is refused, never guessed. */
export async function parseWhen(input: string, from: Perspective): Promise<When | Refusal> {
  const text = input.trim();
  if (/^\d{1,15}$/.test(text)) return { revision: Number(text) };
  // Programs send this form, and should not wait for the date libraries to load.
  if (UTC_INSTANT.test(text) && new Date(text).toJSON() === text) return { time: text };
  if (text.length > LONGEST_TEXT) return notATime(text);

  const luxon = await import('luxon');
  const now = luxon.DateTime.fromMillis(from.now, { zone: from.zone });
  if (!now.isValid) {
    return refuse('EINVAL', `${quote(from.zone ?? '')} is not a zone. Write it as Europe/Berlin.`);
  }
  const iso = ISO_LIKE.exec(text);
  const spelling = text.replace(' ', 'T').replace(' ', '').toUpperCase();
  const exact = iso ? luxon.DateTime.fromISO(spelling, { zone: now.zone }) : undefined;
  const time = exact?.isValid
    ? checkUnique(text, exact, iso?.[1] !== undefined)
    : await readPhrase(text, now);
  if (isRefusal(time)) return time;
  const inRange = time.isValid && time.year >= 1970 && time.year < 9999;
  return inRange ? { time: time.toJSDate().toISOString() } : notATime(text);
}

async function readPhrase(text: string, now: DateTime): Promise<DateTime | Refusal> {
  const phrase = DURATION.test(text) ? text : withDateSpelledOut(text, now);
  if (isRefusal(phrase)) return phrase;
  const { casual } = await import('chrono-node/en');
  const [found, ...others] = casual.parse(phrase, {
    instant: now.toJSDate(),
    timezone: now.offset,
  });
  // The parser skips words that it does not know, which would silently change the meaning.
  const rest = phrase.replace(found?.text ?? '', '').trim();
  if (!found || found.end || others.length > 0 || !/^(on|at)?$/i.test(rest)) return notATime(text);

  const { start } = found;
  if (start.isCertain('timezoneOffset')) {
    const instant = now.plus(start.date().getTime() - now.toMillis());
    return intoThePast(instant, start, now);
  }
  return checkUnique(text, intoThePast(wallClock(phrase, start, now), start, now), false);
}

/** A day with no time of day means its start, except in "3 days ago" and "last night". */
function wallClock(phrase: string, parts: ParsedComponents, now: DateTime): DateTime {
  const get = (unit: Parameters<ParsedComponents['get']>[0]): number => parts.get(unit) ?? 0;
  const day = now.set({ year: get('year'), month: get('month'), day: get('day') }).startOf('day');
  const impliesTime = /\b(ago|before|earlier|morning|afternoon|evening|(to)?night)\b/i.test(phrase);
  return parts.isCertain('hour') || impliesTime
    ? day.set({ hour: get('hour'), minute: get('minute'), second: get('second') })
    : day;
}

/** History is asked about, so "14:00", "Monday" and "3 March" mean the most recent one. */
function intoThePast(time: DateTime, parts: ParsedComponents, now: DateTime): DateTime {
  if (time <= now || parts.isCertain('year')) return time;
  if (parts.isCertain('month')) return time.minus({ years: 1 });
  return time.minus(parts.isCertain('weekday') ? { weeks: 1 } : { days: 1 });
}

function withDateSpelledOut(text: string, now: DateTime): string | Refusal {
  const match = NUMERIC_DATE.exec(text);
  if (!match) return text;
  const [written, a, , b, yearText] = match;
  const year = yearText === undefined ? now.year : 2000 + (Number(yearText) % 2000);
  const orders = a === b ? [[a, b]] : [[a, b] as const, [b, a] as const];
  const readings = orders
    .map(([day, month]) => ({ day: Number(day), month: Number(month), year }))
    .map((wanted) => ({ wanted, date: now.set(wanted).setLocale('en-US') }))
    .filter(({ wanted, date }) => date.day === wanted.day && date.month === wanted.month)
    .map(({ date }) => date);
  const [first, second] = readings;
  if (!first) return notATime(text);
  const spell = (date: DateTime): string => date.toFormat(yearText ? 'd LLLL yyyy' : 'd LLLL');
  if (!second || first.equals(second)) return text.replace(written, spell(first));
  return refuse(
    'EINVAL',
    `${quote(written)} could be ${spell(first)} or ${spell(second)}. ` +
      `Write ${first.toFormat('yyyy-LL-dd')} or ${second.toFormat('yyyy-LL-dd')}.`,
  );
}

/** When clocks go back, an hour of wall-clock time happens twice. */
function checkUnique(text: string, time: DateTime, hasOffset: boolean): DateTime | Refusal {
  const readings = hasOffset ? [time] : time.getPossibleOffsets();
  if (readings.length < 2) return time;
  const spellings = readings.map((each) => each.toISO({ suppressMilliseconds: true }));
  return refuse(
    'EINVAL',
    `${quote(text)} happened twice, as the clocks went back. Write ${spellings.join(' or ')}.`,
  );
}

function notATime(text: string): Refusal {
  return refuse('EINVAL', `${quote(text)} is not a time or a revision number. ${EXAMPLES}`);
}
