import type { ParsedComponents } from 'chrono-node';
import { DateTime } from 'luxon';
import { isRefusal, type Refusal } from '@domainset/domain';
import { applyDateMath, splitDateMath } from './date-math.js';
import { withDateSpelledOut } from './numeric-date.js';
import { notATime, notOnTheCalendar, twoReadings } from './refusals.js';
import { readRelative } from './relative.js';
import { withPlainStamp } from './stamps.js';
import type { TimeContext } from './time-context.js';
import {
  firstInstant,
  notAZone,
  onlyInstant,
  splitZone,
  type WallTime,
  wallTimeOf,
} from './zones.js';

interface Reading {
  readonly wall: WallTime;
  /** A time of day was written, so a change of clocks can leave it in doubt. */
  readonly hasClock: boolean;
}

const ISO = /^\d{4}-\d\d(?:-\d\d(?:[T ](\d\d(?::\d\d[\d:.,]*)?))?)?$|^\d{8}T(\d{4,6})$/i;
const NAMED_MONTH = /^(last |this )?([a-z]{3,9})$/;
const DURATION = /\b(ago|before|earlier)\b/;
/** "5M" is five months to Grafana and systemd, but may be a mistyped five minutes. */
const MONTH_OR_MINUTE = /(?<=\d) ?M(?![A-Za-z])/;
const PART_OF_DAY = /\b(ago|before|earlier|morning|afternoon|evening|(to)?night)\b/;

/** First the zone, then the wall time in it, and only then the instant. */
export async function readTime(text: string, context: TimeContext): Promise<DateTime | Refusal> {
  const split = splitZone(withPlainStamp(text));
  if (isRefusal(split)) return split;
  const now = DateTime.fromMillis(context.now, { zone: split.zone ?? context.zone });
  if (!now.isValid) return notAZone(context.zone ?? '');
  const [anchor, steps] = splitDateMath(split.rest) ?? [split.rest, ''];
  const time = await readInZone(anchor, now, text);
  return isRefusal(time) ? time : applyDateMath(time, steps, context.isEnd);
}

async function readInZone(rest: string, now: DateTime, text: string): Promise<DateTime | Refusal> {
  const phrase = rest.toLowerCase();
  const relative = readRelative(phrase, now);
  if (relative) return MONTH_OR_MINUTE.test(rest) ? monthOrMinute(rest) : relative;

  const today = wallTimeOf(now);
  const reading = readIso(rest) ?? readMonth(phrase, today) ?? (await readPhrase(phrase, today));
  if (reading === undefined) return notATime(text);
  if (isRefusal(reading)) return reading;
  const { wall, hasClock } = reading;
  if (!wall.isValid) return notOnTheCalendar(text);
  return hasClock ? onlyInstant(text, wall, now.zone) : firstInstant(wall, now.zone);
}

function monthOrMinute(text: string): Refusal {
  const spelled = (unit: string): string => `"${text.replace(MONTH_OR_MINUTE, unit)}"`;
  return twoReadings(text, [' months', ' minutes'].map(spelled));
}

function readIso(text: string): Reading | undefined {
  const match = ISO.exec(text);
  if (!match) return undefined;
  const wall = DateTime.fromISO(text.replace(/[t ]/, 'T'), { zone: 'utc' });
  return { wall, hasClock: (match[1] ?? match[2]) !== undefined };
}

/** "March" is the latest to have begun, and "last March" the latest to have ended. */
function readMonth(phrase: string, today: WallTime): Reading | undefined {
  const [, which, name = ''] = NAMED_MONTH.exec(phrase) ?? [];
  const month = ['LLLL', 'LLL']
    .map((format) => DateTime.fromFormat(name, format, { locale: 'en-US' }))
    .find(({ isValid }) => isValid)?.month;
  if (month === undefined) return undefined;
  const latest = which === 'last ' ? today.month - 1 : today.month;
  const year = which === 'this ' || month <= latest ? today.year : today.year - 1;
  return { wall: DateTime.utc(year, month), hasClock: false };
}

async function readPhrase(text: string, today: WallTime): Promise<Reading | Refusal | undefined> {
  const phrase = DURATION.test(text) ? text : withDateSpelledOut(text, today);
  if (isRefusal(phrase)) return phrase;
  const { casual } = await import('chrono-node/en');
  // chrono works in this machine's zone, so it gets a date with the same wall time in that zone.
  const reference = today.setZone('system', { keepLocalTime: true }).toJSDate();
  const [found, ...others] = casual.parse(phrase, reference);
  if (!found || found.end || others.length > 0) return undefined;
  // It skips words that it does not know, which would silently change the meaning.
  if (!/^(on|at)?$/.test(phrase.replace(found.text, '').trim())) return undefined;
  const { start } = found;
  // An offset found here comes from a zone or a duration that was not understood above.
  if (start.isCertain('timezoneOffset')) return undefined;

  const get = (unit: Parameters<ParsedComponents['get']>[0]): number => start.get(unit) ?? 0;
  const day = DateTime.utc(get('year'), get('month'), get('day'));
  const hasClock = start.isCertain('hour');
  const clock = { hour: get('hour'), minute: get('minute'), second: get('second') };
  const millisecond = start.isCertain('millisecond') ? get('millisecond') : 0;
  const wall = hasClock || PART_OF_DAY.test(phrase) ? day.set({ ...clock, millisecond }) : day;
  const isOpen = !start.isCertain('year') && !/\b(next|this)\b/.test(phrase);
  return { wall: isOpen && wall > today ? wall.minus(cycleOf(start, wall)) : wall, hasClock };
}

/** Queries are about the past, so "14:00", "Monday" and "3 March" mean the most recent one. */
function cycleOf(parts: ParsedComponents, { month, day }: WallTime): Record<string, number> {
  if (parts.isCertain('month')) return { years: month === 2 && day === 29 ? 4 : 1 };
  return parts.isCertain('weekday') ? { weeks: 1 } : { days: 1 };
}
