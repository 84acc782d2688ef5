import { DOMAINSET } from '../domainset/domainset.js';
import { addPages, domainsOf, NO_PAGES, type PageCounts, pagesOn } from '../values/page-counts.js';
import { endOf, overlapOf, type PageRange } from '../values/page-range.js';
import type { Demand, Placed, Supply } from './demand.js';
import { at } from './tally.js';

/** A range that lies whole on one domain. */
export interface Cell extends PageRange {
  readonly domain: number;
}

/** The most pages that so many cells can take from domains with this room. */
export function largestInCells(rooms: readonly number[], cells: number, unit: number): number {
  const roomiest = rooms.toSorted((a, b) => b - a).slice(0, cells);
  const least = at(roomiest, cells - 1);
  return least === 0 ? 0 : least * cells + unit * roomiest.filter((room) => room > least).length;
}

/** Even parts of a request. If it does not divide, the first ones have a page more. */
function splitIntoCells(demand: Pick<Demand, 'offset' | 'pages' | 'cells' | 'unit'>): PageRange[] {
  const { offset, pages, cells = 1, unit = 1 } = demand;
  const larger = (pages / unit) % cells;
  const least = (pages - larger * unit) / cells;
  return Array.from({ length: cells }, (_, index) => ({
    offset: offset + index * least + Math.min(index, larger) * unit,
    pages: index < larger ? least + unit : least,
  }));
}

/**
 * Gives each cell, or the part of it that is still held, a domain of its own. The largest chooses
 * first. Any domain that fits it fits the smaller ones too, so there is no need to backtrack.
 */
export function chooseCells(
  demand: Demand,
  supply: readonly Supply[],
  held: readonly PageRange[],
): Cell[] | undefined {
  const sign = demand.choose === 'pack' ? 1 : -1;
  const candidates = supply
    .map(({ room }, position) => ({ room, domain: at(demand.domainset.mask, position) }))
    .sort((a, b) => sign * (a.room - b.room));
  const heldIn = (part: PageRange): number =>
    held.reduce((sum, range) => sum + (overlapOf(range, part)?.pages ?? 0), 0);
  const parts = splitIntoCells(demand)
    .map((part) => ({ part, needed: heldIn(part) }))
    .filter(({ needed }) => needed > 0)
    .sort((a, b) => b.needed - a.needed);

  const cells: Cell[] = [];
  for (const { part, needed } of parts) {
    const chosen = candidates.find(({ room }) => room >= needed);
    if (!chosen) return undefined;
    candidates.splice(candidates.indexOf(chosen), 1);
    cells.push({ ...part, domain: chosen.domain });
  }
  return cells.sort((a, b) => a.offset - b.offset);
}

/** The layout of pages whose count on each domain is known: one stretch for each, in order of id. */
export function pinCounts(counts: PageCounts, offset: number, unit: number | undefined): Placed {
  let next = offset;
  const cells = domainsOf(counts).map((domain) => {
    const cell = { offset: next, pages: pagesOn(counts, domain), domain };
    next = endOf(cell);
    return cell;
  });
  const domainset = DOMAINSET.RR(domainsOf(counts));
  return pin({ domainset, offset, pages: next - offset, unit, cursor: 0 }, cells);
}

/** The layout of a range whose domains are already known. The cursor stays where it is. */
export function pin(
  { domainset, offset, pages, local, unit, cursor }: Demand,
  cells: readonly Cell[],
): Placed {
  const parts = cells.flatMap((cell) => {
    const overlap = overlapOf(cell, { offset, pages });
    return overlap ? [{ ...cell, ...overlap }] : [];
  });
  const phases = parts.map((part) => ({
    pages: part.pages,
    domains: `${part.domain}`,
    search: 1 as const,
    cursor,
  }));
  return {
    layout: { domainset: domainset.text, offset, local, unit, pinned: true, phases },
    placement: parts.reduce((sum, part) => addPages(sum, { [part.domain]: part.pages }), NO_PAGES),
    cursor,
  };
}
