import { stripVTControlCharacters } from 'node:util';
import textTable from 'text-table';
import { formatBytes } from '@domainset/domain';
import { style } from './text.js';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => string | number | undefined;
  /** Numbers and sizes line up on the right. */
  readonly right?: boolean;
}

function layOut(cells: string[][], align: ('l' | 'r')[]): string {
  return textTable(cells, { align, stringLength: (cell) => stripVTControlCharacters(cell).length });
}

/** A column with nothing in it is left out. `empty` is printed if there are no rows. */
export function table<Row>(
  rows: readonly Row[],
  columns: readonly Column<Row>[],
  empty = '',
): string {
  if (rows.length === 0) return empty;
  const shown = columns.filter(({ cell }) => rows.some((row) => (cell(row) ?? '') !== ''));
  const titles = shown.map(({ title }) => style.bold(title.toUpperCase()));
  const cells = rows.map((row) => shown.map(({ cell }) => String(cell(row) ?? '')));
  return layOut(
    [titles, ...cells],
    shown.map(({ right }) => (right ? 'r' : 'l')),
  );
}

/** Labelled values, one a line. Those without a value are left out. */
export function facts(values: Readonly<Record<string, string | number | undefined>>): string {
  const rows = Object.entries(values).flatMap(([label, value]) =>
    value === undefined || value === '' ? [] : [[style.dim(label), String(value)]],
  );
  return layOut(rows, ['l', 'l']);
}

/** A cell for a size, which is left blank for zero. */
export function sizeIfAny(count = 0, pageSize = 1): string {
  return count > 0 ? formatBytes(count * pageSize) : '';
}
