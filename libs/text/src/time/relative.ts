import type { DateTime, DateTimeUnit, DurationLikeObject } from 'luxon';

/** A lone "m" is minutes, as in "5m ago". */
const UNITS = [
  [/^(s|secs?|seconds?)$/, 'seconds'],
  [/^(m|mins?|minutes?)$/, 'minutes'],
  [/^(h|hrs?|hours?)$/, 'hours'],
  [/^(d|days?)$/, 'days'],
  [/^(w|wks?|weeks?)$/, 'weeks'],
  [/^(mos?|months?)$/, 'months'],
  [/^(y|yrs?|years?)$/, 'years'],
] as const;

const NUMBERS = 'one two three four five six seven eight nine ten eleven twelve'.split(' ');
const TERM = new RegExp(
  String.raw`(\d{1,9}(?:\.\d+)? ?|(?:half an?|an?|${NUMBERS.join('|')}) )([a-z]+),? ?(?:and )?`,
  'gy',
);

/**
 * Reads "now", "2 hours ago", "-90m" and "last month". Hours count time that passed; days and
 * longer keep the time of day, however the clocks have changed. A named period means its start.
 */
export function readRelative(text: string, now: DateTime): DateTime | undefined {
  if (text === 'now') return now;
  const [, which, unit] = /^(this|last) (week|month|quarter|year)$/.exec(text) ?? [];
  if (unit !== undefined) {
    return now.minus({ [unit]: which === 'last' ? 1 : 0 }).startOf(unit as DateTimeUnit);
  }
  const terms =
    /^(.+) (?:ago|earlier|before)$/.exec(text)?.[1] ?? /^(?:now ?)?- ?(.+)/.exec(text)?.[1];
  const duration = terms === undefined ? undefined : readDuration(terms);
  return duration && now.minus(duration);
}

function readDuration(text: string): DurationLikeObject | undefined {
  const duration: DurationLikeObject = {};
  let length = 0;
  for (const [term, count = '', word = ''] of text.matchAll(TERM)) {
    const unit = UNITS.find(([spelling]) => spelling.test(word))?.[1];
    if (!unit) return undefined;
    duration[unit] = (duration[unit] ?? 0) + countOf(count.trim());
    length += term.length;
  }
  return length === text.length ? duration : undefined;
}

function countOf(text: string): number {
  if (/^\d/.test(text)) return Number(text);
  return text.startsWith('half') ? 0.5 : Math.max(1, NUMBERS.indexOf(text) + 1);
}
