import type { DateTime, DateTimeUnit } from 'luxon';

/** Letter case matters: M is a month and m a minute. A fiscal year starts in January. */
// prettier-ignore
const UNITS: Readonly<Record<string, DateTimeUnit>> = {
  s: 'second', m: 'minute', h: 'hour', H: 'hour', d: 'day', w: 'week', M: 'month', Q: 'quarter',
  y: 'year', fQ: 'quarter', fy: 'year',
};
const STEP = new RegExp(`(?:([+-])(\\d{0,9})|/1?)(${Object.keys(UNITS).join('|')})`, 'g');

/** Splits Grafana's and Kibana's `now-1d/d` or `2026-03-01||+1M` into its anchor and its steps. */
export function splitDateMath(text: string): [anchor: string, steps: string] | undefined {
  const [, anchor = 'now', written = ''] = /^(?:(.+)\|\||now)(.+)$/.exec(text) ?? [];
  const steps = written.replaceAll(' ', '');
  return steps !== '' && steps.replace(STEP, '') === '' ? [anchor, steps] : undefined;
}

/** `/d` rounds to the start of the day, or at the end of a range to its last millisecond. */
export function applyDateMath(anchor: DateTime, steps: string, isEnd = false): DateTime {
  return [...steps.matchAll(STEP)].reduce((time, [, sign, count, symbol = '']) => {
    const unit = UNITS[symbol] ?? 'second';
    if (sign === undefined) return isEnd ? time.endOf(unit) : time.startOf(unit);
    return time.plus({ [unit]: Number(`${sign}${count === '' ? '1' : count}`) });
  }, anchor);
}
