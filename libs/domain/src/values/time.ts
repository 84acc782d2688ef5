/** ISO 8601 in UTC with milliseconds, as events carry it. Such texts sort as their times do. */
export type Time = string;

export function secondsAfter(time: Time, seconds: number): Time {
  return new Date(Date.parse(time) + seconds * 1000).toISOString();
}
