import {
  DEFAULT_PAGE_SIZE,
  domainsOf,
  pagesOn,
  present,
  replacementsIn,
  tenantOf,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import type { Projection } from '../cache/projector.js';
import { blocksEndingAt, LEAF_EVENTS, partsOf } from './blocks.js';
import { HISTORY_TABLES, HistoryRows, type Leaf, type Summary } from './history-rows.js';
import { freesFirst, postingOf } from './posting.js';
import { Rollup } from './rollup.js';

/**
 * Occupancy over time: a posting for each event, in leaves, under a tree of rollups. Blocks are
 * cut by revision and summed only once whole, so the rows do not depend on how events were paged.
 */
export const HISTORY_INDEX: Projection = {
  name: 'ledger',
  version: 3,
  tables: HISTORY_TABLES,
  apply(sql, host, events): void {
    const rows = new HistoryRows(() => sql, host);
    let leaf = leafBefore(rows, events[0]?.revision ?? 0);
    for (const event of events) {
      if (leaf.postings.length === LEAF_EVENTS) {
        leaf = { ...leaf, first: event.revision, postings: [] };
      }
      if (event.type === 'HostRegistered') leaf.pageSize = event.data.pageSize;
      leaf.postings.push(postingOf(event, leaf.pageSize));
      noteArrivals(rows, event);
      leaf.unordered ??= rangeToOrder(event);
      if (leaf.unordered?.[1] === event.revision) reorder(rows, leaf, leaf.unordered[0]);
      if (leaf.postings.length === LEAF_EVENTS) seal(rows, leaf);
    }
    if (leaf.postings.length % LEAF_EVENTS > 0) rows.saveLeaf(leaf);
  },
};

function leafBefore(rows: HistoryRows, revision: number): Leaf {
  if (revision === 0) return { first: 0, postings: [], pageSize: DEFAULT_PAGE_SIZE };
  return rows.leaf(revision - 1 - ((revision - 1) % LEAF_EVENTS));
}

/** Only a Transact with a Free needs reordering. Any other decision frees before it allocates. */
function rangeToOrder({ command, revision, span = 1 }: Logged): Leaf['unordered'] {
  const frees = command?.type === 'Transact' && command.steps.some(({ type }) => type === 'Free');
  return frees ? [revision, revision + span - 1] : undefined;
}

/** From a revision to the end of the open leaf. Leaves that were sealed meanwhile are sealed again. */
function reorder(rows: HistoryRows, open: Leaf, from: number): void {
  const skipped = from % LEAF_EVENTS;
  const sealed: Leaf[] = [];
  for (let first = from - skipped; first < open.first; first += LEAF_EVENTS)
    sealed.push(rows.leaf(first));
  const before = [...sealed, open].flatMap(({ postings }) => postings);
  const after = [...before.slice(0, skipped), ...freesFirst(before.slice(skipped))];
  [...sealed, open].forEach((leaf, index) => {
    leaf.postings.splice(
      0,
      LEAF_EVENTS,
      ...after.slice(index * LEAF_EVENTS, (index + 1) * LEAF_EVENTS),
    );
    leaf.unordered = undefined;
  });
  for (const leaf of sealed) seal(rows, leaf);
}

function seal(rows: HistoryRows, leaf: Leaf): void {
  rows.saveLeaf(leaf);
  for (const block of blocksEndingAt(leaf.first + LEAF_EVENTS - 1)) {
    const summary =
      block.size === LEAF_EVENTS
        ? summarise(leaf)
        : partsOf(block)
            .map((part) => rows.summary(part))
            .reduce(joined);
    rows.saveSummary(block, summary);
  }
}

function summarise({ first, postings }: Leaf): Summary {
  const rollup = new Rollup();
  postings.forEach((posting, index) => rollup.post(posting, first + index));
  const timeOf = (index: number): number => present(postings.at(index), 'a posting').time;
  return { start: timeOf(0), end: timeOf(-1), rollup };
}

function joined({ start, rollup }: Summary, next: Summary): Summary {
  rollup.join(next.rollup);
  return { start, end: next.end, rollup };
}

function noteArrivals(rows: HistoryRows, event: Logged): void {
  for (const { allocation, freed, placement } of replacementsIn(event)) {
    const tenant = present(tenantOf(event), 'a tenant');
    for (const domain of domainsOf(placement)) {
      if (pagesOn(placement, domain) <= pagesOn(freed, domain)) continue;
      rows.saveArrival({ tenant, allocation, domain }, event.revision);
    }
  }
}
