let format: ((time: string) => string) | undefined;

/** In this machine's zone, which is named: `2026-03-01 14:00:00 CET`. `--at` reads it back. */
export function formatTime(time: string): string {
  return (format ??= timeFormatter())(time);
}

/** Shows non-zero milliseconds, or an event's time given to `--at` would fall before it. */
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

export function isRevision(when: string): boolean {
  return /^\d+$/.test(when);
}

export function formatMoment(when: string): string {
  return isRevision(when) ? `revision ${when}` : formatTime(when);
}
