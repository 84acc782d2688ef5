import { EventEmitter, once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { EventStore, Position } from '@domainset/event-store';
import type { Doubt, OnDoubt } from '../../../common/doubts.js';
import { EVENT_STORE } from '../../../common/environment.js';
import type { LogEntry, LogFilter } from './filter.js';
import { LogChecker } from './log-checker.js';
import { LogEntries } from './log-entries.js';

/** How much of the log's end is kept. A reader that is further behind reads the store itself. */
const MOST_RECENT_BYTES = 2 * 1024 * 1024;

const PAGES_READ_AT_ONCE = 2;

const UNFILTERED = { context: { caller: { role: 'auditor', actor: '' } } } as LogFilter<unknown>;

/** One record of the log. It has no entry if it is damaged, or is not a host's event. */
interface FeedRecord {
  readonly position: Position;
  readonly bytes: number;
  readonly entry: LogEntry | undefined;
  readonly doubt: Doubt | undefined;
}

/** One subscription to the store, which lasts while it has readers. */
class Subscription {
  /** By the position of the record before, oldest first. */
  readonly recent = new Map<Position | undefined, FeedRecord>();
  readonly changes = new EventEmitter().setMaxListeners(0);
  readonly ending = new AbortController();
  readers = 0;
  failure?: { readonly error: unknown };
  private bytes = 0;

  constructor(public head: Position | undefined) {}

  add(record: FeedRecord): void {
    this.recent.set(this.head, record);
    this.head = record.position;
    this.bytes += record.bytes;
  }

  trim(): void {
    for (const [before, { bytes }] of this.recent) {
      if (this.bytes <= MOST_RECENT_BYTES) return;
      this.recent.delete(before);
      this.bytes -= bytes;
    }
  }
}

/**
 * New events, unredacted, read and parsed once for any number of readers. Each reader pulls at its
 * own rate and holds only a position, so a slow one costs no memory and delays no other.
 */
@Injectable()
export class Feed {
  private subscription?: Subscription;
  private readonly limit = pLimit(PAGES_READ_AT_ONCE);

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(LogEntries) private readonly logEntries: LogEntries,
  ) {}

  /** Refuses a position of another log. */
  async check(position: Position): Promise<void> {
    const pages = this.store.readAll(position)[Symbol.asyncIterator]();
    await this.inTurn(() => pages.next());
    await pages.return?.();
  }

  async *after(
    start: Position | undefined,
    signal: AbortSignal,
    onDoubt?: OnDoubt,
  ): AsyncGenerator<LogEntry[]> {
    const shared = await this.join();
    try {
      for (let position = start; !signal.aborted && !shared.ending.signal.aborted;) {
        const { head } = shared;
        if (shared.recent.has(position)) {
          const entries: LogEntry[] = [];
          for (let record; (record = shared.recent.get(position)); position = record.position) {
            if (record.entry) entries.push(record.entry);
            if (record.doubt) onDoubt?.(record.doubt);
          }
          yield entries;
          continue;
        }
        if (position !== head) position = yield* this.readStore(position, signal, onDoubt);
        if (shared.head === head && shared === this.running()) {
          await once(shared.changes, 'change', { signal }).catch(() => undefined);
        }
      }
      if (shared.failure) throw shared.failure.error;
    } finally {
      if (--shared.readers === 0) shared.ending.abort();
    }
  }

  private async *readStore(
    start: Position | undefined,
    signal: AbortSignal,
    onDoubt?: OnDoubt,
  ): AsyncGenerator<LogEntry[], Position | undefined> {
    const checker = new LogChecker(this.store);
    let position = start;
    const pages = this.store.readAll(start)[Symbol.asyncIterator]();
    const readPage = async (): Promise<LogEntry[] | undefined> => {
      const page = signal.aborted ? undefined : await pages.next();
      if (!page || page.done) return undefined;
      position = page.value.at(-1)?.position ?? position;
      const { seen, doubts } = await checker.check(page.value);
      for (const doubt of doubts.values()) onDoubt?.(doubt);
      return this.logEntries.entries(UNFILTERED, seen);
    };
    try {
      for (let entries; (entries = await this.inTurn(readPage));) yield entries;
      return position;
    } finally {
      await pages.return?.();
    }
  }

  /** However many readers are catching up, other work gets in between their pages. */
  inTurn<Value>(read: () => Promise<Value>): Promise<Value> {
    return this.limit(() => setImmediate().then(read));
  }

  private async join(): Promise<Subscription> {
    const end = this.running() ? undefined : await this.store.end();
    let shared = this.running();
    if (!shared) void this.pump((shared = this.subscription = new Subscription(end)));
    shared.readers++;
    return shared;
  }

  private running(): Subscription | undefined {
    return this.subscription?.ending.signal.aborted ? undefined : this.subscription;
  }

  private async pump(shared: Subscription): Promise<void> {
    const checker = new LogChecker(this.store);
    try {
      for await (const records of this.store.follow(shared.head, shared.ending.signal)) {
        const { seen, doubts } = await checker.check(records);
        const sound = await this.logEntries.entries(UNFILTERED, seen);
        const entries = new Map(sound.map((each) => [each.cursor, each]));
        // Trim first, so that readers who have kept up find all of the new page, however large.
        shared.trim();
        for (const { position, body } of records) {
          shared.add({
            position,
            bytes: body.length,
            entry: entries.get(position),
            doubt: doubts.get(position),
          });
        }
        shared.changes.emit('change');
      }
    } catch (error) {
      shared.failure = { error };
    }
    shared.ending.abort();
    shared.changes.emit('change');
  }
}
