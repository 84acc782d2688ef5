import { stripVTControlCharacters } from 'node:util';
import { type Column, table } from '../../render/table.js';

export interface RankedColumn<Row> extends Column<Row> {
  /** If the table is too wide, the lowest rank is dropped first. A column without one stays. */
  readonly rank?: number;
}

export function widthOf(text: string): number {
  const lines = stripVTControlCharacters(text).split('\n');
  return lines.reduce((widest, line) => Math.max(widest, line.length), 0);
}

export function fittedTable<Row>(
  rows: readonly Row[],
  columns: readonly RankedColumn<Row>[],
  width: number,
): string {
  const text = table(rows, columns);
  const next = Math.min(...columns.map(({ rank }) => rank ?? Infinity));
  if (next === Infinity || widthOf(text) <= width) return text;
  const kept = columns.filter(({ rank }) => rank !== next);
  return fittedTable(rows, kept, width);
}

/** Cuts from the middle, since names that begin alike often differ at the end. */
export function shorten(text: string, width: number): string {
  const letters = Array.from(text);
  if (letters.length <= width) return text;
  const tail = Math.floor(width / 2);
  return [...letters.slice(0, width - tail - 1), '…', ...letters.slice(-tail)].join('');
}

/** A sentence after a mark, broken between words and indented to clear the mark. */
export function bullet(mark: string, sentence: string, width: number): string {
  const room = Math.max(20, Math.min(width - 2, sentence.length));
  const lines = sentence.match(new RegExp(`\\S.{0,${room - 1}}(?= |$)|\\S+`, 'g')) ?? [];
  return `${mark} ${lines.join('\n  ')}`;
}
