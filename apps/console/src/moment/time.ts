export const HOUR_MS = 3_600_000;

// Swedish is the locale that writes dates in the ISO order.
const FULL = new Intl.DateTimeFormat('sv-SE', { dateStyle: 'short', timeStyle: 'long' });
const PLAIN = new Intl.DateTimeFormat('sv-SE', { dateStyle: 'short', timeStyle: 'medium' });
const DAY = new Intl.DateTimeFormat('en-US', { month: 'short', day: 'numeric' });
const CLOCK = new Intl.DateTimeFormat('sv-SE', { timeStyle: 'short' });

/** A number of ten digits or more is a Unix time, as in a link from a dashboard. */
export function isRevision(at: string | undefined): boolean {
  return /^\d{1,9}$/.test(at ?? '');
}

/** `2026-03-01 14:00:00 CET`. Text that is not a date, such as `yesterday`, is returned as is. */
export function fullTime(time: string): string {
  return isDate(time) ? FULL.format(new Date(time)) : time;
}

/** `Mar 1, 14:00`. */
export function shortTime(time: string | number): string {
  return `${DAY.format(new Date(time))}, ${CLOCK.format(new Date(time))}`;
}

export function describeMoment(at: string): string {
  return isRevision(at) ? `revision ${at}` : fullTime(at);
}

/** The date and the time of day in the browser's zone, as their inputs take them. */
export function localTime(time: string | undefined): string[] {
  return time !== undefined && isDate(time) ? PLAIN.format(new Date(time)).split(' ') : [];
}

export function isoTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace('.000', '');
}

export function hoursAgo(hours: number): string {
  return isoTime(Math.floor(Date.now() / 1000) * 1000 - hours * HOUR_MS);
}

/** Whether it is one instant for every reader, as a time with no zone is not. */
export function isDate(text: string): boolean {
  return /^\d{4}-.*T.*(?:Z|[+-]\d\d:\d\d)$/.test(text) && !Number.isNaN(Date.parse(text));
}
