import sortedBtree from 'sorted-btree';

// The package is CommonJS: Node imports its exports object, but a transpiler imports `default`.
const BTree = ((sortedBtree as Partial<typeof sortedBtree>).default ??
  sortedBtree) as typeof sortedBtree.default;

/** A B-tree whose `clone` is cheap, and shares its nodes until one side changes them. */
export type SortedMap<Key, Value> = sortedBtree.default<Key, Value>;

const NODE_SIZE = 16;

export function sortedMap<Key, Value>(
  compare: (a: Key, b: Key) => number,
  entries: [Key, Value][] = [],
): SortedMap<Key, Value> {
  return new BTree(entries, compare, NODE_SIZE);
}
