import type { Demand, Placed, Supply } from '../placement/demand.js';

type ReferencePlacement = Omit<Placed, 'layout'>;

const NONE = -1;
const NO_ORDER: readonly number[] = [];

/**
 * The placement rule as docs/reference/policies.md words it: a page at a time, up to two searches each.
 * It takes what `place` takes and shares no code with it. Domains are mask positions here.
 */
export function placePageByPage(
  demand: Demand,
  supply: readonly Supply[],
  onPage?: (index: number, domain: number) => void,
): ReferencePlacement | undefined {
  if (demand.cells !== undefined) return placeCells(demand, supply, onPage);
  const { domainset, offset, pages, local, stride = 1, color = 0, unit = 1 } = demand;
  const { policy, mask, weights } = domainset;
  const room = Float64Array.from(supply, (each) => each.room);
  const free = Float64Array.from(supply, (each) => each.free);
  const minFree = Float64Array.from(supply, (each) => each.minFree);
  if (room.reduce((sum, each) => sum + each, 0) < pages) return undefined;

  const distance = demand.distance ?? ((from, to) => (from === to ? 10 : 20));
  const preferred = (policy === 'prefer' ? (domainset.preferred ?? [domainset.prefer!]) : [])
    .toSorted(
      (a, b) => (local === undefined ? 0 : distance(local, a) - distance(local, b)) || a - b,
    )
    .map((id) => mask.indexOf(id));
  const firstTried =
    policy === 'first-touch' ? mask.indexOf(local ?? NONE) : (preferred[0] ?? NONE);
  const turns = mask.flatMap((id, position) => Array<number>(weights?.[id] ?? 1).fill(position));
  /** By first choice, the positions that a search tries before it takes any step. */
  const orders = mask.map((from, first) => {
    if (demand.fallback !== 'nearest') return policy === 'prefer' ? preferred : [first];
    const around = mask.map((_, step) => (step + first) % mask.length);
    around.sort((a, b) => distance(from, mask[a]!) - distance(from, mask[b]!));
    const isPreferred = (position: number) => preferred.includes(position);
    return [first, ...around.filter(isPreferred), ...around.filter((each) => !isPreferred(each))];
  });
  const lastSeenIn = new Float64Array(mask.length);
  let searches = 0;
  let { cursor } = demand;

  function step(): number {
    const position = cursor;
    cursor = (cursor + 1) % mask.length;
    return position;
  }

  function firstChoice(index: number): number {
    if (policy !== 'interleave') return firstTried;
    return turns[(Math.floor(index / unit / Math.ceil(stride / unit)) + color) % turns.length]!;
  }

  function search(index: number, acceptsLow: boolean): number {
    searches++;
    const first = firstChoice(index);
    const order = first === NONE ? NO_ORDER : orders[first]!;
    for (let tried = 0, seen = 0; ; tried++) {
      const position = tried < order.length ? order[tried]! : step();
      if (lastSeenIn[position] === searches) continue;
      const isLow = free[position]! < minFree[position]!;
      if (room[position]! > 0 && (acceptsLow || !isLow)) return position;
      lastSeenIn[position] = searches;
      if (++seen === mask.length) return NONE;
    }
  }

  for (let index = offset; index < offset + pages; index += unit) {
    let position = search(index, false);
    if (position === NONE) position = search(index, true);
    room[position]! -= unit;
    free[position]! -= unit;
    if (onPage) for (let page = 0; page < unit; page++) onPage(index + page, mask[position]!);
  }
  const taken = mask.map((id, position) => [id, supply[position]!.room - room[position]!] as const);
  return { placement: Object.fromEntries(taken.filter(([, count]) => count > 0)), cursor };
}

/** Deals the pages out to the cells, then has each cell look at every domain. */
function placeCells(
  { domainset: { mask }, offset, pages, cursor, cells = 1, choose, unit = 1 }: Demand,
  supply: readonly Supply[],
  onPage?: (index: number, domain: number) => void,
): ReferencePlacement | undefined {
  const sizes = Array<number>(cells).fill(0);
  for (let page = 0; page < pages / unit; page++) sizes[page % cells]! += unit;
  const placement: Record<number, number> = {};
  let index = offset;
  for (const size of sizes.filter(Boolean)) {
    let best = NONE;
    for (const [position, { room }] of supply.entries()) {
      if (room < size || mask[position]! in placement) continue;
      if (
        best === NONE ||
        (choose === 'pack' ? room < supply[best]!.room : room > supply[best]!.room)
      )
        best = position;
    }
    if (best === NONE) return undefined;
    placement[mask[best]!] = size;
    for (let page = 0; page < size; page++) onPage?.(index++, mask[best]!);
  }
  return { placement, cursor };
}
