import { LIMITS, quote } from '@domainset/domain';
import { fail } from './refusals.js';

/** One of numastat's tables, with the blocks that a narrow terminal folds it into joined again. */
export interface NumastatTable {
  /** In lower case, as are the labels. Empty if it was not pasted. */
  readonly title: string;
  readonly line: number;
  readonly rows: Map<string, Map<Column, number>>;
}

type Column = number | 'total';

const MIB = 2 ** 20;
const HEADING = /^(?:pid )?((?:node \d{1,4}(?: |$))*)(total)?$/;
const FIGURE = /^\d{1,9}(?:\.\d{1,6})?$/;
const LONGEST_HEADING = 10 * (LIMITS.domainId + 2);

export function readNumastatTables(lines: readonly string[]): NumastatTable[] {
  const tables: NumastatTable[] = [];
  let columns: Column[] = [];
  for (const [index, raw] of lines.entries()) {
    const text = raw.trim().toLowerCase().replace(/\s+/g, ' ');
    const line = index + 1;
    const heading = readHeading(text, line);
    const isTitle = text.startsWith('per-node ');
    if (isTitle || (heading && tables.length === 0)) {
      tables.push({ title: isTitle ? text : '', line, rows: new Map() });
    }
    const table = tables.at(-1);
    if (isTitle || heading) columns = heading ?? [];
    else if (table && columns.length > 0) addRow(table, columns, text, line);
  }
  return tables;
}

function readHeading(text: string, line: number): Column[] | undefined {
  const [, nodes = '', total] = HEADING.exec(text.slice(0, LONGEST_HEADING)) ?? [];
  const ids = nodes.match(/\d+/g)?.map(Number) ?? [];
  if (ids.some((id) => id > LIMITS.domainId)) fail(`ids run from 0 to ${LIMITS.domainId}.`, line);
  if (total !== undefined) return [...ids, 'total'];
  return ids.length > 0 ? ids : undefined;
}

/** Skips lines that are not a label and one figure per column, such as separators and prompts. */
function addRow(table: NumastatTable, columns: Column[], text: string, line: number): void {
  const words = text.split(' ');
  const figures = words.splice(-columns.length);
  if (words.length === 0 || !figures.every((figure) => FIGURE.test(figure))) return;
  const label = words.join(' ');
  const row = table.rows.get(label) ?? new Map<Column, number>();
  table.rows.set(label, row);
  columns.forEach((column, at) => {
    if (row.has(column)) fail(`${quote(label)} is given twice. Give one output at a time.`, line);
    row.set(column, Number(figures[at]));
  });
}

/** A row in bytes by node. Its total shows whether any column was lost. */
export function bytesByNode({ rows, line }: NumastatTable, label: string): Map<number, number> {
  const row = rows.get(label);
  const nodes = [...(row ?? [])].filter((cell): cell is [number, number] => cell[0] !== 'total');
  const missing = nodes.reduce((rest, [, figure]) => rest - figure, row?.get('total') ?? NaN);
  // With -c, every figure is rounded to a whole number.
  if (!(Math.abs(missing) <= (nodes.length + 1) / 2)) {
    fail(`this table's "${label}" row is cut off or damaged. Give the whole output.`, line);
  }
  return new Map(nodes.map(([id, figure]) => [id, Math.round(figure * MIB)]));
}
