import { DateTime } from 'luxon';
import { quote, type Refusal, refuse } from '@domainset/domain';
import { notOnTheCalendar } from './refusals.js';
import type { WallTime } from './zones.js';

const NUMERIC_DATE = /(?<![\d/.:-])(\d{1,2})([/.-])(\d{1,2})(?:\2(\d{4}|\d\d))?(?![\d:/-]|\.\d)/;

/** Rewrites a date such as 25/3/2026 in words, provided that it has only one reading. */
export function withDateSpelledOut(text: string, today: WallTime): string | Refusal {
  const match = NUMERIC_DATE.exec(text);
  if (!match) return text;
  const [written, a = '', separator, b = '', c] = match;
  const fieldOrders = [
    [c, b, a],
    [c, a, b],
  ];
  if (separator === '-' && a.length === 2 && c?.length === 2) fieldOrders.push([a, b, c]);
  const dates = fieldOrders
    .map(([year, month, day]) => DateTime.utc(fullYear(year, today), Number(month), Number(day)))
    .filter(({ isValid }) => isValid)
    .map((date) => (c === undefined && date > today ? date.minus({ years: 1 }) : date));
  const readings = new Map(
    dates.map((date) => [date.toISODate(), date.toFormat('d LLLL yyyy', { locale: 'en-US' })]),
  );
  const [first, ...others] = readings.values();
  if (first === undefined) return notOnTheCalendar(text);
  if (others.length === 0) return text.replace(written, first);
  return refuse(
    'EINVAL',
    `${quote(written)} could be ${[first, ...others].join(' or ')}. ` +
      `Write ${[...readings.keys()].join(' or ')}.`,
  );
}

function fullYear(written: string | undefined, today: WallTime): number {
  if (written?.length !== 2) return Number(written ?? today.year);
  return Number(written) + (Number(written) < 70 ? 2000 : 1900);
}
