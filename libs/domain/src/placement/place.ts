import type { Domainset } from '../domainset/domainset.js';
import { formatIdList } from '../values/id-list.js';
import { countPages, type PageCounts } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import { type Affinity, type Layout, type Phase, stripesOf } from './layout.js';
import { sweep } from './sweep.js';
import { at } from './tally.js';

/** What one domain offers one tenant. */
export interface Supply {
  readonly room: number;
  readonly free: number;
  readonly minFree: number;
}

export interface Demand extends PageRange, Affinity {
  readonly domainset: Domainset;
  readonly cursor: number;
}

export interface Placed {
  readonly layout: Layout;
  readonly placement: PageCounts;
  /** The cursor after the last page. */
  readonly cursor: number;
}

/**
 * Gives the result of the kernel's page-by-page search, a phase at a time. `supply` follows the
 * mask's order. Undefined if its room adds up to too little.
 */
export function place(demand: Demand, supply: readonly Supply[]): Placed | undefined {
  const { domainset, offset, pages, local, stride, color } = demand;
  if (supply.reduce((sum, { room }) => sum + room, 0) < pages) return undefined;

  const stripes = stripesOf(domainset, demand);
  const phases: Phase[] = [];
  let taken = supply.map(() => 0);
  let { cursor } = demand;
  for (let placed = 0; placed < pages;) {
    const { budget, search } = nextSearch(supply, taken);
    const tally = sweep({ stripes, budget, search }, offset + placed, pages - placed, cursor);
    const domains = formatIdList(domainset.mask.filter((_, position) => budget[position] !== 0));
    phases.push({ pages: tally.pages, domains, search, cursor });
    taken = taken.map((count, position) => count + tally.countOf(position));
    placed += tally.pages;
    cursor = tally.cursor;
  }
  const striping = domainset.policy === 'interleave' && { stride, color };
  return {
    layout: { domainset: domainset.text, offset, local, ...striping, phases },
    placement: countPages(domainset.mask, (_, position) => at(taken, position)),
    cursor,
  };
}

function nextSearch(
  supply: readonly Supply[],
  taken: readonly number[],
): { budget: number[]; search: 1 | 2 } {
  // A domain at exactly minFree is not low yet, so it takes one page more.
  const beforeLow = supply.map(({ room, free, minFree }, position) =>
    Math.max(0, Math.min(room, free - minFree + 1) - at(taken, position)),
  );
  return beforeLow.some((pages) => pages > 0)
    ? { budget: beforeLow, search: 1 }
    : { budget: supply.map(({ room }, position) => room - at(taken, position)), search: 2 };
}
