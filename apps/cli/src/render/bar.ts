import { formatPercent } from '@domainset/domain';
import { style } from './text.js';

const WIDTH = 24;

/** Used █, reserved but unused ▒, free ░. Anything above zero gets a cell, and only full is full. */
export function bar(used: number, size: number, earmarked = 0): string {
  if (size === 0) return '';
  const cells = (pages: number): number => {
    if (pages >= size) return WIDTH;
    return pages > 0 ? Math.min(WIDTH - 1, Math.max(1, Math.round((pages / size) * WIDTH))) : 0;
  };
  const [full, kept] = [cells(used), cells(used + earmarked)];
  const paint = used / size >= 0.9 ? style.red : style.cyan;
  return paint('█'.repeat(full)) + '▒'.repeat(kept - full) + style.dim('░'.repeat(WIDTH - kept));
}

export function percent(part: number, whole: number): string {
  return whole === 0 ? '' : formatPercent(part, whole);
}
