import type { Domainset } from '../domainset/domainset.js';
import { type SortedMap, sortedMap } from '../values/sorted-map.js';
import { compareText } from '../values/text.js';
import type { Time } from '../values/time.js';

/** A granted or queued request, and its key in an index. */
export interface Entry<Key> {
  readonly key: Key;
  readonly tenant: string;
  readonly allocation: string;
}

type Index<Key> = SortedMap<Entry<Key>, undefined>;

/** Indexes that find a host's requests without visiting each tenant. */
export interface Indexes {
  readonly byExpiry: Index<Time>;
  /** By the revision that queued them. */
  readonly queue: Index<number>;
  readonly byWorkload: Index<string>;
}

interface Indexed {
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

/** Adds a request to each index that it has a key for, or removes it. */
export function reindex(
  indexes: Indexes,
  change: 'add' | 'remove',
  tenant: string,
  request: Indexed,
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

/** The least free and unreserved memory in a mask that could serve one of a tenant's waiters. */
export interface Need {
  readonly domainset: Domainset;
  readonly hugePages?: number;
  readonly pages: number;
  readonly tenant: string;
}

/** An index of the queue, so that a command visits only the tenants that it may have helped. */
export type Needs = SortedMap<Need, undefined>;

export const NO_NEEDS: Needs = sortedMap(
  (a: Need, b: Need) =>
    compareText(a.domainset.text, b.domainset.text) ||
    (a.hugePages ?? 0) - (b.hugePages ?? 0) ||
    a.pages - b.pages ||
    compareText(a.tenant, b.tenant),
);
