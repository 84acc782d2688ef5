import { style } from './text.js';

const LEVELS = '▁▂▃▄▅▆▇█';
/** What the columns beside a sparkline take of a terminal's width. */
const MARGIN = 56;

export function sparklineWidth(): number {
  return Math.min(120, Math.max(24, (process.stdout.columns || 104) - MARGIN));
}

/** A character for each value, scaled to `top`. Zero is a dot, and null a question mark. */
export function sparkline(values: readonly (number | null)[], top: number): string {
  const cell = (value: number | null): string => {
    if (value === null) return style.yellow('?');
    return value === 0
      ? style.dim('·')
      : LEVELS.charAt(Math.ceil((value / top) * LEVELS.length) - 1);
  };
  return values.map(cell).join('');
}

/** Downsamples to at most `most` values by taking maxima, so that no spike is lost. */
export function peaksOf(values: readonly number[], most: number): number[] {
  const length = Math.min(most, values.length);
  const edge = (cell: number): number => Math.floor((cell * values.length) / length);
  return Array.from({ length }, (_, cell) => Math.max(...values.slice(edge(cell), edge(cell + 1))));
}
