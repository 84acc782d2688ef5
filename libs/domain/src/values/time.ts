import { plural } from './text.js';

/** ISO 8601 in UTC with milliseconds, as events carry it. Such texts sort as their times do. */
export type Time = string;

export function secondsAfter(time: Time, seconds: number): Time {
  return new Date(Date.parse(time) + seconds * 1000).toISOString();
}

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

export function largestTimeUnit(suits: (seconds: number) => boolean): readonly [string, number] {
  return UNITS.find(([, length]) => suits(length)) ?? ['second', 1];
}

/** Exactly, in the largest unit that divides it: `10 minutes`, `90 seconds`. */
export function formatSeconds(seconds: number): string {
  const [unit, length] = largestTimeUnit((each) => seconds > 0 && seconds % each === 0);
  return plural(seconds / length, unit);
}
