import { type EventStore, eventsAfter, isOnChain, type Logged } from '@domainset/event-store';
import { LRUCache } from 'lru-cache';
import type { OnRevision } from '../cache/projector.js';
import { isBy, type Moment } from './moment.js';
import type { Snapshots } from './snapshots.js';
import { nextSnapshotDue, replayEvent, startOf, type Tip, weightOf } from './tip.js';

/** Bounds on the states held in memory. A record takes about a kilobyte. */
const MOST_HOSTS = 2_000;
const MOST_RECORDS = 500_000;
const MOST_PAST_STATES = 16;

/** Any host at any moment: the nearest known state, and a fold of the events after it. */
export class HostStates {
  private readonly newest = boundedTips(MOST_HOSTS);
  /** Recently loaded snapshots, since time travellers ask about moments close together. */
  private readonly loaded = boundedTips(MOST_PAST_STATES);

  constructor(
    private readonly store: EventStore,
    private readonly snapshots: Snapshots,
  ) {}

  /** Reflects every event acknowledged before the call, by any process. */
  async latest(host: string, onRevision?: OnRevision): Promise<Tip> {
    const tip = await this.fold(await this.startFor(host, undefined), undefined, onRevision);
    if (tip.revision >= 0) this.remember(tip);
    return tip;
  }

  /** No moment means now. */
  async at(host: string, moment: Moment | undefined): Promise<Tip> {
    return moment ? this.fold(await this.startFor(host, moment), moment) : this.latest(host);
  }

  /** May be stale, so it is only good for a decision that an append then confirms. */
  remembered(host: string): Tip | undefined {
    return this.newest.get(host);
  }

  /** Takes the state after events that this process has made durable. */
  advance(tip: Tip): void {
    this.remember(this.snapshotIfDue(tip));
  }

  forget(): void {
    this.newest.clear();
    this.loaded.clear();
  }

  private remember(tip: Tip): void {
    const known = this.newest.peek(tip.state.name);
    if (!known || known.revision < tip.revision) this.newest.set(tip.state.name, tip);
  }

  private async startFor(host: string, moment: Moment | undefined): Promise<Tip> {
    const known = this.newest.get(host);
    if (known && isBy(moment, known)) {
      if (await isOnChain(this.store, host, known)) return known;
      this.newest.delete(host);
    }
    return (await this.soundSnapshot(host, moment)) ?? startOf(host);
  }

  private async soundSnapshot(host: string, moment: Moment | undefined): Promise<Tip | undefined> {
    let mark = this.snapshots.nearest(host, moment);
    while (mark) {
      const tip = (await isOnChain(this.store, host, mark))
        ? (this.loaded.get(mark.hash) ?? this.snapshots.load(host, mark))
        : undefined;
      if (tip && isBy(moment, tip)) {
        if (moment) this.loaded.set(mark.hash, tip);
        return tip;
      }
      if (!tip) this.snapshots.discard(host, mark);
      // Each turn must go back, since a damaged file may keep a row that it was told to delete.
      const earlier = this.snapshots.nearest(host, { revision: mark.revision - 1 });
      mark = earlier && earlier.revision < mark.revision ? earlier : undefined;
    }
    return undefined;
  }

  private async fold(start: Tip, moment?: Moment, onRevision?: OnRevision): Promise<Tip> {
    const to = moment && 'revision' in moment ? moment.revision : undefined;
    let tip = start;
    for await (const events of eventsAfter(this.store, start.state.name, start, to)) {
      for (const event of events) {
        if (!isBy(moment, event)) return tip;
        tip = this.snapshotIfDue(tipAfter(tip, event));
      }
      onRevision?.(tip.revision);
    }
    return tip;
  }

  private snapshotIfDue(tip: Tip): Tip {
    if (tip.revision < tip.snapshotDue) return tip;
    try {
      this.snapshots.save(tip);
    } catch (error) {
      // A state too large for one string goes without a snapshot, and its host keeps working.
      if (!(error instanceof RangeError)) throw error;
    }
    return { ...tip, snapshotDue: nextSnapshotDue(tip.state) };
  }
}

function tipAfter({ state, snapshotDue }: Tip, event: Logged): Tip {
  const { revision, hash, time } = event;
  return { state: replayEvent(state, event), revision, hash, time, snapshotDue };
}

function boundedTips(max: number): LRUCache<string, Tip> {
  // Weighing visits every tenant, so between snapshots each event counts as one more record.
  const tips: LRUCache<string, Tip> = new LRUCache({
    max,
    maxSize: MOST_RECORDS,
    sizeCalculation: (tip, key): number => {
      const known = tips.info(key);
      const weight =
        known?.size !== undefined && known.value.snapshotDue === tip.snapshotDue
          ? known.size + Math.max(0, tip.revision - known.value.revision)
          : weightOf(tip.state);
      return Math.min(MOST_RECORDS / 2, weight);
    },
  });
  return tips;
}
