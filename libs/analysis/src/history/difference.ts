import type { Host } from '@domainset/domain';

/** Null stands for "none" or "not there". */
export interface FromTo<Value> {
  readonly from: Value;
  readonly to: Value;
}

/** The same thing at two moments, the earlier first. */
export type Pair<Side> = readonly [Side, Side];

export function differ<Side, Value>(
  [before, after]: Pair<Side>,
  read: (side: Side) => Value,
): FromTo<Value> | undefined {
  const [from, to] = [read(before), read(after)];
  return from === to ? undefined : { from, to };
}

export function union<Side, Key>(sides: Pair<Side>, keys: (side: Side) => Iterable<Key>): Key[] {
  return [...new Set(sides.flatMap((side) => [...keys(side)]))];
}

export function bytesOf({ pageSize }: Host, pages: number | undefined): number | null {
  return pages === undefined ? null : pages * pageSize;
}

export function hasAny(changes: object): boolean {
  return Object.values(changes).some((each) => (Array.isArray(each) ? each.length > 0 : each));
}

export function unlessEmpty<Item>(items: readonly Item[]): readonly Item[] | undefined {
  return items.length > 0 ? items : undefined;
}
