import { stringify } from 'csv-stringify/browser/esm/sync';
import type { Service, TrailEntry } from '@domainset/application';
import { describeEvent, everyPage } from '@domainset/client';
import { allocationsOf, RefusalError, tenantOf } from '@domainset/domain';
import { count } from '../../ui/numbers.js';
import type { Filter } from './filters.js';

/** The whole file is held in the page's memory. */
const MOST_EVENTS = 200_000;
const PAGE_EVENTS = 5_000;

/** Those of `domainset log --csv`. */
const COLUMNS = 'time host revision type tenant allocation actor reason description hash'.split(
  ' ',
);

const SAFE_IN_A_SPREADSHEET = {
  escape_formulas: true,
  // Some spreadsheets split at semicolons, and drop the spaces that hide a formula.
  quoted_match: /;/,
  cast: { string: (cell: string) => cell.trimStart() },
};

/** Every event that the filter admits, oldest first. No cell can run as a formula. */
export async function trailAsCsv(
  service: Service,
  filter: Filter,
  onProgress: (events: number) => void,
): Promise<Blob> {
  const parts = [stringify([COLUMNS], { bom: true })];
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
    parts.push(stringify(entries.map(rowOf), SAFE_IN_A_SPREADSHEET));
    onProgress(events);
  }
  return new Blob(parts, { type: 'text/csv' });
}

function rowOf({ event, pageSize }: TrailEntry): unknown[] {
  const { time, host, revision, type, actor, reason, hash } = event;
  const [tenant, allocation] = [tenantOf(event), allocationsOf(event).join(' ')];
  const description = describeEvent(event, pageSize);
  return [time, host, revision, type, tenant, allocation, actor, reason, description, hash];
}
