import {
  ACCESS_STREAM,
  DamagedStreamError,
  eventsAfter,
  type EventStore,
  isOnChain,
  type Link,
  type Logged,
  type LogRecord,
  STREAM_START,
  unsealAfter,
} from '@domainset/event-store';
import type { OnRevision } from '../cache/projector.js';
import { HeldStates } from './held-states.js';
import { isBy, type Moment } from './moment.js';
import {
  LEAST_SNAPSHOT_INTERVAL,
  nextSnapshotDue,
  replayAfter,
  type ReplayedHost,
  snapshotInterval,
  startOf,
} from './replayed-host.js';
import type { Snapshots } from './snapshots.js';

const MOST_HOSTS = 2_000;
const MOST_PAST_STATES = 16;

/** Folding fewer events than this takes less time than a snapshot would save. */
const LONGEST_TAIL_LEFT = 1_000;
const MOVES_PER_INTERVAL = 20;

/** Any host at any moment: the nearest known state, and a fold of the events after it. */
export class HostStates {
  private readonly newest = new HeldStates(MOST_HOSTS);
  /** Recently loaded snapshots, since queries about the past often ask about nearby moments. */
  private readonly loaded = new HeldStates(MOST_PAST_STATES);

  constructor(
    private readonly store: EventStore,
    private readonly snapshots: Snapshots,
  ) {}

  /** Reflects every event acknowledged before the call, by any process. */
  async latest(host: string, onRevision?: OnRevision): Promise<ReplayedHost> {
    const known = this.newest.get(host);
    if (known && known.hash === (await this.store.head(host))?.hash) return known;
    const replayed = await this.fold(await this.startFor(host, undefined), undefined, onRevision);
    if (replayed.revision >= 0) this.remember(replayed);
    return replayed;
  }

  /** No moment means now. */
  async at(host: string, moment: Moment | undefined): Promise<ReplayedHost> {
    return moment ? this.fold(await this.startFor(host, moment), moment) : this.latest(host);
  }

  /** May be stale, so it is only good for a decision that an append then confirms. */
  remembered(host: string): ReplayedHost | undefined {
    return this.newest.get(host);
  }

  /** Takes the state after events that this process has made durable. */
  advance(replayed: ReplayedHost): void {
    this.remember(this.snapshotIfDue(replayed));
  }

  /** Folds records that were fetched anyway, if they come next, to save fetching them again. */
  absorb(records: readonly LogRecord[]): void {
    const runs = new Map<string, LogRecord[]>();
    for (const record of records) {
      if (!runs.get(record.stream)?.push(record)) runs.set(record.stream, [record]);
    }
    runs.delete(ACCESS_STREAM);
    for (const [host, run] of runs) {
      const known = this.newest.get(host) ?? startOf(host);
      const fresh = run.filter(({ revision }) => revision > known.revision);
      if (fresh[0]?.revision !== known.revision + 1) continue;
      try {
        const events = fresh.map((record, at) => unsealAfter(fresh[at - 1] ?? known, record));
        this.remember(this.foldEvents(known, events));
      } catch (error) {
        // A later query for the host finds the damage again, and reports it.
        if (!(error instanceof DamagedStreamError)) throw error;
      }
    }
  }

  /** For a process that is about to end, so that the next command starts quickly. */
  saveNewest(): void {
    for (const replayed of this.newest.slowToLoad()) {
      const { name } = replayed.state;
      const last = replayed.revision > LONGEST_TAIL_LEFT ? this.snapshots.nearest(name) : undefined;
      if (last && replayed.revision - last.revision >= LONGEST_TAIL_LEFT)
        this.moveSnapshot(last, replayed);
    }
  }

  /** Keeps a snapshot near the head, since a service reloads a quiet host for most commands. */
  async snapshotNear(host: string, revision: number): Promise<void> {
    const last = this.snapshots.nearest(host) ?? STREAM_START;
    if (revision - last.revision >= LEAST_SNAPSHOT_INTERVAL / MOVES_PER_INTERVAL)
      this.moveSnapshot(last, await this.latest(host));
  }

  /** Saves a state if it is far from the last snapshot, and drops that one if the gap allows. */
  private moveSnapshot(last: Link, replayed: ReplayedHost): void {
    const { name } = replayed.state;
    const interval = snapshotInterval(replayed.state);
    if (replayed.revision - last.revision < interval / MOVES_PER_INTERVAL) return;
    this.save(replayed);
    const earlier = this.snapshots.nearest(name, { revision: last.revision - 1 }) ?? STREAM_START;
    if (replayed.revision - earlier.revision <= interval) this.snapshots.discard(name, last);
  }

  private remember(replayed: ReplayedHost): void {
    const known = this.newest.get(replayed.state.name);
    if (!known || known.revision < replayed.revision)
      this.newest.set(replayed.state.name, replayed);
  }

  private async startFor(host: string, moment: Moment | undefined): Promise<ReplayedHost> {
    const known = this.newest.get(host);
    if (known && isBy(moment, known)) {
      if (await isOnChain(this.store, host, known)) return known;
      this.newest.delete(host);
    }
    return (await this.soundSnapshot(host, moment)) ?? startOf(host);
  }

  private async soundSnapshot(
    host: string,
    moment: Moment | undefined,
  ): Promise<ReplayedHost | undefined> {
    let mark = this.snapshots.nearest(host, moment);
    while (mark) {
      const replayed = (await isOnChain(this.store, host, mark))
        ? (this.loaded.get(mark.hash) ?? this.snapshots.load(host, mark))
        : undefined;
      if (replayed && isBy(moment, replayed)) {
        if (moment) this.loaded.set(mark.hash, replayed);
        return replayed;
      }
      if (!replayed) this.snapshots.discard(host, mark);
      // Each step must go back, since a damaged file may still return a row that was deleted.
      const earlier = this.snapshots.nearest(host, { revision: mark.revision - 1 });
      mark = earlier && earlier.revision < mark.revision ? earlier : undefined;
    }
    return undefined;
  }

  private async fold(
    start: ReplayedHost,
    moment?: Moment,
    onRevision?: OnRevision,
  ): Promise<ReplayedHost> {
    const to = moment && 'revision' in moment ? moment.revision : undefined;
    let replayed = start;
    for await (const page of eventsAfter(this.store, start.state.name, start, to)) {
      const late = moment ? page.findIndex((event) => !isBy(moment, event)) : -1;
      replayed = this.foldEvents(replayed, late < 0 ? page : page.slice(0, late));
      if (late >= 0) break;
      onRevision?.(replayed.revision);
    }
    return replayed;
  }

  private foldEvents(start: ReplayedHost, events: readonly Logged[]): ReplayedHost {
    let replayed = start;
    for (const left = [...events]; left.length > 0;) {
      const untilDue = Math.max(1, replayed.snapshotDue - replayed.revision);
      replayed = this.snapshotIfDue(replayAfter(replayed, left.splice(0, untilDue)));
    }
    return replayed;
  }

  private snapshotIfDue(replayed: ReplayedHost): ReplayedHost {
    if (replayed.revision < replayed.snapshotDue) return replayed;
    this.save(replayed);
    return { ...replayed, snapshotDue: nextSnapshotDue(replayed.state) };
  }

  private save(replayed: ReplayedHost): void {
    try {
      this.snapshots.save(replayed);
    } catch (error) {
      // A state too large for one string goes without a snapshot, and its host keeps working.
      if (!(error instanceof RangeError)) throw error;
    }
  }
}
