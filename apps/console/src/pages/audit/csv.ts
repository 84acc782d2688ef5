import { stringify } from 'csv-stringify/browser/esm/sync';
import type { Service } from '@domainset/application';
import { cellsOf, everyPage, LOG_COLUMNS, spreadsheetSafe } from '@domainset/client';
import { RefusalError } from '@domainset/domain';
import { count } from '../../ui/numbers.js';
import type { Filter } from './filters.js';

/** Limited because the whole file is built in the browser's memory. */
const MOST_EVENTS = 200_000;
const PAGE_EVENTS = 5_000;

/** Every matching event, oldest first. Cells are escaped so that no spreadsheet runs them. */
export async function trailAsCsv(
  service: Service,
  filter: Filter,
  onProgress: (events: number) => void,
): Promise<Blob> {
  const parts = [stringify([Object.keys(LOG_COLUMNS)], { bom: true })];
  let events = 0;
  const pages = everyPage((after) =>
    service.ask('events', { ...filter, limit: PAGE_EVENTS, after }),
  );
  for await (const entries of pages) {
    events += entries.length;
    if (events > MOST_EVENTS) {
      const remedy = 'Narrow the filters, or use "domainset log --csv".';
      throw new RefusalError('E2BIG', `More than ${count(MOST_EVENTS)} events match. ${remedy}`);
    }
    parts.push(stringify(cellsOf(LOG_COLUMNS, entries), spreadsheetSafe()));
    onProgress(events);
  }
  return new Blob(parts, { type: 'text/csv' });
}
