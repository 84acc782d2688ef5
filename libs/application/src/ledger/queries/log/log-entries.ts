import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { DamagedStreamError, type EventStore, type Logged } from '@domainset/event-store';
import { HostStates } from '@domainset/projections';
import { EventReader } from '../../../access/event-reader.js';
import { EVENT_STORE } from '../../../common/environment.js';
import { admit, type LogEntry, type LogFilter } from './filter.js';

export interface EventAtCursor {
  readonly cursor: string;
  readonly event: Logged;
}

/** Within one host's stream, an event's cursor is its revision. */
export function withCursor(event: Logged): EventAtCursor {
  return { cursor: String(event.revision), event };
}

/** A page size that is valid for the revisions from `first` to `last`. */
interface KnownPageSize {
  readonly pageSize: number;
  readonly first: number;
  readonly last: number;
}

const MOST_HOSTS_REMEMBERED = 100_000;

/** Turns events that are read in order, or in reverse, into entries of the trail. */
@Injectable()
export class LogEntries {
  /** Each host's page size around the last event seen, which spares loading its state. */
  private readonly pageSizes = new LRUCache<string, KnownPageSize>({
    // With `max`, the cache would allocate all its room at every start.
    maxSize: MOST_HOSTS_REMEMBERED,
    sizeCalculation: () => 1,
  });

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  async entries(
    filter: LogFilter<unknown>,
    seen: readonly EventAtCursor[],
    most = Infinity,
  ): Promise<LogEntry[]> {
    const entries: LogEntry[] = [];
    const reader = new EventReader(this.store, filter.context.caller);
    for (const { cursor, event: logged } of seen) {
      if (entries.length >= most) break;
      const known = this.notePageSize(logged);
      const event = await admit(filter, logged, reader);
      if (!event) continue;
      entries.push({ cursor, pageSize: known ?? (await this.loadPageSize(event)), event });
    }
    return entries;
  }

  private notePageSize(event: Logged): number | undefined {
    if (event.type === 'HostRegistered') return this.remember(event, event.data.pageSize);
    const known = this.pageSizes.get(event.host);
    const adjoins = known && known.first <= event.revision && event.revision <= known.last + 1;
    return adjoins ? this.remember(event, known.pageSize) : undefined;
  }

  /** Only a registration changes the page size, so any other event shares the previous one's. */
  private remember({ host, revision, type }: Logged, pageSize: number): number {
    const first = type === 'HostRegistered' ? revision : revision - 1;
    this.pageSizes.set(host, { pageSize, first, last: revision });
    return pageSize;
  }

  private async loadPageSize(event: Logged): Promise<number> {
    const { host, revision } = event;
    const { state } = await this.states.at(host, { revision }).catch((error: unknown) => {
      if (!(error instanceof DamagedStreamError)) throw error;
      return this.states.at(host, { revision: error.revision - 1 });
    });
    return this.remember(event, state.pageSize);
  }
}
