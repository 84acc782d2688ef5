import type { LogEntry } from '@domainset/application';
import { allocationsOf, tenantOf } from '@domainset/domain';
import { describeEvent } from './sentences.js';

export type CsvColumns<Row> = Readonly<Record<string, (row: Row) => string | number | undefined>>;

/** Options for csv-stringify under which no cell can be read as a formula. */
export function spreadsheetSafe(clean = (cell: string): string => cell): {
  escape_formulas: true;
  quoted_match: RegExp;
  cast: { string: (cell: string) => string };
} {
  return {
    escape_formulas: true,
    // Some spreadsheets split at semicolons, and drop the spaces that hide a formula.
    quoted_match: /;/,
    cast: { string: (cell) => clean(cell).trimStart() },
  };
}

export function cellsOf<Row>(columns: CsvColumns<Row>, rows: readonly Row[]): unknown[][] {
  return rows.map((row) => Object.values(columns).map((cell) => cell(row)));
}

export const LOG_COLUMNS: CsvColumns<LogEntry> = {
  time: ({ event }) => event.time,
  host: ({ event }) => event.host,
  revision: ({ event }) => event.revision,
  type: ({ event }) => event.type,
  tenant: ({ event }) => tenantOf(event),
  allocation: ({ event }) => allocationsOf(event).join(' '),
  actor: ({ event }) => event.actor,
  reason: ({ event }) => event.reason,
  description: ({ event, pageSize }) => describeEvent(event, pageSize),
  hash: ({ event }) => event.hash,
};
