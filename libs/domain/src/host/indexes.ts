import { type SortedMap, sortedMap } from '../values/sorted-map.js';
import { compareText } from '../values/text.js';
import type { Time } from '../values/time.js';

/** A live or queued request, filed under a key. */
export interface Entry<Key> {
  readonly key: Key;
  readonly tenant: string;
  readonly allocation: string;
}

type Index<Key> = SortedMap<Entry<Key>, undefined>;

/** Ways to find a host's requests without visiting each tenant. */
export interface Indexes {
  readonly byExpiry: Index<Time>;
  /** By the revision that queued them. */
  readonly queue: Index<number>;
  readonly byWorkload: Index<string>;
}

interface Filed {
  readonly allocation: string;
  readonly expiresAt?: Time;
  readonly queuedAt?: number;
  readonly workload?: string;
}

function emptyIndex<Key extends string | number>(): Index<Key> {
  return sortedMap(
    (a: Entry<Key>, b: Entry<Key>) =>
      Number(a.key > b.key) - Number(a.key < b.key) ||
      compareText(a.tenant, b.tenant) ||
      compareText(a.allocation, b.allocation),
  );
}

export const NO_INDEXES: Indexes = {
  byExpiry: emptyIndex(),
  queue: emptyIndex(),
  byWorkload: emptyIndex(),
};

/** Enters a request in each index that has a key for it, or takes it out. */
export function refile(
  indexes: Indexes,
  change: 'add' | 'remove',
  tenant: string,
  request: Filed,
): Indexes {
  const changed = <Key>(index: Index<Key>, key: Key | undefined): Index<Key> => {
    if (key === undefined) return index;
    const entry = { key, tenant, allocation: request.allocation };
    return change === 'add' ? index.with(entry) : index.without(entry);
  };
  return {
    byExpiry: changed(indexes.byExpiry, request.expiresAt),
    queue: changed(indexes.queue, request.queuedAt),
    byWorkload: changed(indexes.byWorkload, request.workload),
  };
}

/** When the host's first lease or wait runs out. */
export function nextExpiryOf({ indexes }: { readonly indexes: Indexes }): Time | undefined {
  return indexes.byExpiry.minKey()?.key;
}

export function isOverdue(expiresAt: Time | undefined, time: Time | undefined): boolean {
  return expiresAt !== undefined && time !== undefined && expiresAt <= time;
}
