import { cutOut, endOf, overlapOf, type PageRange } from '../values/page-range.js';
import { type SortedMap, sortedMap } from '../values/sorted-map.js';

/** The ranges of an object that are held or queued, by offset. They never overlap. */
export type Claims = SortedMap<number, PageRange>;

const ascending = (a: number, b: number): number => a - b;

export function claimsOf(ranges: readonly PageRange[]): Claims {
  return sortedMap(
    ascending,
    ranges.map((range) => [range.offset, range]),
  );
}

/** Removes `hole` from each of the `claimed` ranges. It changes `claims` in place. */
export function cutHole(claims: Claims, claimed: readonly PageRange[], hole: PageRange): void {
  for (const range of claimed) {
    if (!overlapOf(range, hole)) continue;
    claims.delete(range.offset);
    for (const rest of cutOut(range, hole)) claims.set(rest.offset, rest);
  }
}

export function claimedPartOf(claims: Claims, range: PageRange): PageRange | undefined {
  const nearest = claims.nextLowerPair(endOf(range))?.[1];
  return nearest && overlapOf(nearest, range);
}
