import sortedBtree from 'sorted-btree';
import { cutOut, endOf, overlapOf, type PageRange } from '../values/page-range.js';

// The package is CommonJS: Node hands over its exports, a transpiler their `default`.
const BTree = (sortedBtree as Partial<typeof sortedBtree>).default ?? sortedBtree;
const Tree = BTree as typeof sortedBtree.default;

/** The ranges of an object that are held or queued, by offset. They never overlap. */
export type Claims = sortedBtree.default<number, PageRange>;

const NODE_SIZE = 16;

export function claimsOf(ranges: readonly PageRange[]): Claims {
  const entries = ranges.map((range): [number, PageRange] => [range.offset, range]);
  return new Tree(entries, (a, b) => a - b, NODE_SIZE);
}

export function withClaim(claims: Claims, { offset, pages }: PageRange): Claims {
  return claims.with(offset, { offset, pages }, true);
}

/** Cuts a hole in each of the given claims. */
export function withHole(claims: Claims, claimed: readonly PageRange[], hole: PageRange): Claims {
  const next = claims.clone();
  for (const range of claimed.filter((each) => overlapOf(each, hole))) {
    next.delete(range.offset);
    for (const rest of cutOut(range, hole)) next.set(rest.offset, rest);
  }
  return next;
}

export function claimedPartOf(claims: Claims, range: PageRange): PageRange | undefined {
  const nearest = claims.nextLowerPair(endOf(range))?.[1];
  return nearest && overlapOf(nearest, range);
}
