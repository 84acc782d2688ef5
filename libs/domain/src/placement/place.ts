import type { Domainset } from '../domainset/domainset.js';
import { formatIdList } from '../values/id-list.js';
import { countPages, pagesOn } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import { chooseCells, pin } from './cells.js';
import type { Demand, Placed, Supply } from './demand.js';
import { detoursOf, type LayoutHeader, type Phase, stripesOf } from './layout.js';
import { preferredInOrder, SearchOrder } from './search-order.js';
import { sweep } from './sweep.js';
import { at } from './tally.js';

/**
 * Gives the result of the kernel's page-by-page search, or places cells. `supply` follows the
 * mask's order. Undefined if it has too little room.
 */
export function place(demand: Demand, supply: readonly Supply[]): Placed | undefined {
  if (demand.cells === undefined) return placeByPolicy(demand, supply);
  const cells = chooseCells(demand, supply, [demand]);
  return cells && pin(demand, cells);
}

/** Places only some ranges of a request, one after another, and all of them or none. */
export function placeRanges(
  demand: Demand,
  ranges: readonly PageRange[],
  supply: readonly Supply[],
): Placed[] | undefined {
  if (demand.cells !== undefined) {
    const cells = chooseCells(demand, supply, ranges);
    return cells && ranges.map((range) => pin({ ...demand, ...range }, cells));
  }
  const all: Placed[] = [];
  let left = supply;
  for (const range of ranges) {
    const placed = place({ ...demand, ...range, cursor: (all.at(-1) ?? demand).cursor }, left);
    if (!placed) return undefined;
    all.push(placed);
    left = left.map(({ room, free, minFree }, position) => {
      const taken = pagesOn(placed.placement, at(demand.domainset.mask, position));
      return { room: room - taken, free: free - taken, minFree };
    });
  }
  return all;
}

/** Places one phase at a time. It counts in the pages that it places, which may be huge ones. */
function placeByPolicy(demand: Demand, offered: readonly Supply[]): Placed | undefined {
  if (offered.reduce((sum, { room }) => sum + room, 0) < demand.pages) return undefined;
  const { domainset, unit = 1 } = demand;
  const { mask } = domainset;
  const [offset, pages] = [demand.offset / unit, demand.pages / unit];
  const supply = offered.map((each) => ({ ...each, room: each.room / unit }));
  const header = headerOf(demand);
  const stripes = stripesOf(domainset, header);
  const isByDistance = demand.fallback === 'nearest' && stripes.first !== undefined;
  const firstChoices = domainset.policy === 'interleave' ? mask : [at(mask, stripes.first ?? 0)];
  const order =
    isByDistance || domainset.preferred ? new SearchOrder(demand, firstChoices) : undefined;

  const phases: Phase[] = [];
  let taken = supply.map(() => 0);
  let { cursor } = demand;
  for (let placed = 0; placed < pages;) {
    const { budget, search } = nextSearch(supply, taken);
    const accepted = mask.filter((_, position) => budget[position] !== 0);
    const detours = order?.detours(accepted, search);
    const plan = {
      stripes,
      budget,
      search: order ? 1 : search,
      detours: detoursOf(mask, { detours }),
    };
    const tally = sweep(plan, offset + placed, pages - placed, cursor);
    phases.push({
      pages: tally.pages * unit,
      domains: formatIdList(accepted),
      search,
      cursor,
      detours,
    });
    taken = taken.map((count, position) => count + tally.countOf(position));
    placed += tally.pages;
    cursor =
      search === 2 && !isByDistance
        ? beforePreferred(domainset, accepted, tally.cursor)
        : tally.cursor;
  }
  return {
    layout: { ...header, phases },
    placement: countPages(mask, (_, position) => at(taken, position) * unit),
    cursor,
  };
}

function headerOf(demand: Demand): LayoutHeader {
  const { domainset, offset, local, stride, color, unit } = demand;
  return {
    domainset: domainset.text,
    offset,
    local,
    unit,
    ...(domainset.policy === 'interleave' && { stride, color }),
    ...(domainset.preferred && { nearest: preferredInOrder(demand)[0] }),
  };
}

/**
 * The cursor after a failed first search. That search tried the preferred domains before it moved
 * the cursor, so it stops before any at the end of its round. This matters only if one of them then
 * takes the page.
 */
function beforePreferred(
  { mask, preferred }: Domainset,
  accepted: readonly number[],
  cursor: number,
): number {
  if (!preferred?.some((id) => accepted.includes(id))) return cursor;
  const turn = [...mask.slice(cursor), ...mask.slice(0, cursor)];
  return (cursor + turn.findLastIndex((id) => !preferred.includes(id)) + 1) % mask.length;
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
