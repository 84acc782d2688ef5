let format: ((time: string) => string) | undefined;

/** In this machine's zone, which is named: `2026-03-01 14:00:00 CET`. `--at` reads it back. */
export function formatTime(time: string): string {
  return (format ??= timeFormatter())(time);
}

/** Milliseconds show unless they are zero: without them, an event's time would name one before it. */
export function timeFormatter(timeZone?: string): (time: string) => string {
  // Swedish is the locale that writes dates in the ISO order.
  const seconds = new Intl.DateTimeFormat('sv-SE', {
    dateStyle: 'short',
    timeStyle: 'long',
    timeZone,
  });
  return (time) => {
    const date = new Date(time);
    const fraction = date.toISOString().slice(-5, -1).replace('.000', '');
    return seconds
      .format(date)
      .replace('−', '-')
      .replace(/:\d\d:\d\d/, `$&${fraction}`);
  };
}
