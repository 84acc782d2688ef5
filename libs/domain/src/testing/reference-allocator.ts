import type { PageCounts } from '../values/page-counts.js';
import type { Demand, Supply } from '../placement/place.js';

export interface ReferencePlacement {
  readonly placement: PageCounts;
  readonly cursor: number;
}

const NONE = -1;

/**
 * The placement rule as docs/policies.md words it: a page at a time, up to two searches each.
 * It takes what `place` takes and shares no code with it. Domains are mask positions here.
 */
export function placePageByPage(
  demand: Demand,
  supply: readonly Supply[],
  onPage?: (index: number, domain: number) => void,
): ReferencePlacement | undefined {
  const { domainset, offset, pages, local, stride = 1, color = 0 } = demand;
  const { policy, mask, prefer } = domainset;
  const room = Float64Array.from(supply, (each) => each.room);
  const free = Float64Array.from(supply, (each) => each.free);
  const minFree = Float64Array.from(supply, (each) => each.minFree);
  if (room.reduce((sum, each) => sum + each, 0) < pages) return undefined;

  const favourite = mask.indexOf((policy === 'prefer' ? prefer : local) ?? NONE);
  const lastSeenIn = new Float64Array(mask.length);
  let searches = 0;
  let { cursor } = demand;

  function step(): number {
    const position = cursor;
    cursor = (cursor + 1) % mask.length;
    return position;
  }

  function firstChoice(index: number): number {
    if (policy === 'round-robin') return step();
    if (policy === 'interleave') return (Math.floor(index / stride) + color) % mask.length;
    return favourite === NONE ? step() : favourite;
  }

  function search(index: number, acceptsLow: boolean): number {
    searches++;
    let seen = 0;
    for (let position = firstChoice(index); ; position = step()) {
      if (lastSeenIn[position] === searches) continue;
      const isLow = free[position]! < minFree[position]!;
      if (room[position]! > 0 && (acceptsLow || !isLow)) return position;
      lastSeenIn[position] = searches;
      if (++seen === mask.length) return NONE;
    }
  }

  for (let index = offset; index < offset + pages; index++) {
    let position = search(index, false);
    if (position === NONE) position = search(index, true);
    room[position]!--;
    free[position]!--;
    onPage?.(index, mask[position]!);
  }
  const taken = mask.map((id, position) => [id, supply[position]!.room - room[position]!] as const);
  return { placement: Object.fromEntries(taken.filter(([, count]) => count > 0)), cursor };
}
