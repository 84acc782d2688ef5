import { UsageError } from '../exit.js';
import type { Session } from '../session.js';
import { plain } from './text.js';

export type CsvColumns<Row> = Readonly<Record<string, (row: Row) => string | number | undefined>>;

/** Prints the header with the first rows. No cell can be read as a formula or break its line. */
export async function csvPrinter<Row>(
  session: Session,
  columns: CsvColumns<Row>,
): Promise<(rows: readonly Row[]) => Promise<void>> {
  if (session.options.json) throw new UsageError('Give --csv or --json, not both.');
  const { stringify } = await import('csv-stringify/sync');
  let header = true;
  return async (rows) => {
    const cells = rows.map((row) => Object.values(columns).map((cell) => cell(row)));
    const text = stringify(header ? [Object.keys(columns), ...cells] : cells, {
      escape_formulas: true,
      // Some spreadsheets split at semicolons, and drop the spaces that hide a formula.
      quoted_match: /;/,
      cast: { string: (value) => plain(value).trimStart() },
    });
    header = false;
    await session.output.raw(text);
  };
}
