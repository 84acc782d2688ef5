import { LRUCache } from 'lru-cache';
import { LEAST_SNAPSHOT_INTERVAL, type ReplayedHost, weightOf } from './replayed-host.js';

/** A record takes about a kilobyte. */
const MOST_RECORDS = 500_000;
/** A state with fewer records and events than this loads in a few milliseconds. */
const QUICK_TO_LOAD = 250;
const MOST_QUICK = 256;

/**
 * The states that are kept in memory. Small hosts have their own short LRU list, so that a fleet of
 * them neither fills memory nor evicts the large hosts, which are slow to load.
 */
export class HeldStates {
  private readonly quick = new LRUCache<string, ReplayedHost>({ max: MOST_QUICK });
  private readonly slow: LRUCache<string, ReplayedHost>;

  constructor(most: number) {
    const sizeCalculation = (replayed: ReplayedHost, key: string): number =>
      Math.min(MOST_RECORDS / 2, this.weigh(replayed, key));
    this.slow = new LRUCache({ max: most, maxSize: MOST_RECORDS, sizeCalculation });
  }

  get(key: string): ReplayedHost | undefined {
    return this.slow.get(key) ?? this.quick.get(key);
  }

  set(key: string, replayed: ReplayedHost): void {
    const isQuick = !this.slow.has(key) && costOfLoading(replayed) < QUICK_TO_LOAD;
    if (!isQuick) this.quick.delete(key);
    (isQuick ? this.quick : this.slow).set(key, replayed);
  }

  delete(key: string): void {
    this.slow.delete(key);
    this.quick.delete(key);
  }

  slowToLoad(): Iterable<ReplayedHost> {
    return this.slow.values();
  }

  /** Weighing visits every tenant, so between snapshots each event counts as one more record. */
  private weigh(replayed: ReplayedHost, key: string): number {
    const known = this.slow.info(key);
    return known?.size !== undefined && known.value.snapshotDue === replayed.snapshotDue
      ? known.size + Math.max(0, replayed.revision - known.value.revision)
      : weightOf(replayed.state);
  }
}

function costOfLoading({ state, revision, snapshotDue }: ReplayedHost): number {
  return weightOf(state) + Math.max(0, revision - (snapshotDue - LEAST_SNAPSHOT_INTERVAL));
}
