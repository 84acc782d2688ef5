import { cellsOf, type CsvColumns, spreadsheetSafe } from '@domainset/client';
import { UsageError } from '../exit.js';
import type { Session } from '../session.js';
import { plain } from './text.js';

/** Prints the header before the first rows. Cells are escaped against formulas and newlines. */
export async function csvPrinter<Row>(
  session: Session,
  columns: CsvColumns<Row>,
): Promise<(rows: readonly Row[]) => Promise<void>> {
  if (session.options.json) throw new UsageError('Give --csv or --json, not both.');
  const { stringify } = await import('csv-stringify/sync');
  let header = true;
  return async (rows) => {
    const cells = cellsOf(columns, rows);
    const text = stringify(
      header ? [Object.keys(columns), ...cells] : cells,
      spreadsheetSafe(plain),
    );
    header = false;
    await session.output.raw(text);
  };
}
