let format: Intl.DateTimeFormat | undefined;

/** In this machine's zone, which is named: `2026-03-01 14:00:00 CET`. `--at` reads it back. */
export function formatTime(time: string): string {
  // Swedish is the locale that writes dates in the ISO order.
  format ??= new Intl.DateTimeFormat('sv-SE', { dateStyle: 'short', timeStyle: 'long' });
  return format.format(new Date(time)).replace('−', '-');
}
