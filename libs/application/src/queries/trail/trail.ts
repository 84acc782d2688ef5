import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import {
  ACCESS_STREAM,
  DamagedStreamError,
  type Logged,
  parseRecord,
  type PositionedRecord,
} from '@domainset/event-store';
import { HostStates } from '@domainset/projections';
import { admit, type TrailEntry, type TrailFilter } from './filter.js';

export interface Sighting {
  readonly cursor: string;
  readonly event: Logged;
}

const MOST_HOSTS_REMEMBERED = 100_000;

/** Turns events that are read in order into entries of the trail. */
@Injectable()
export class Trail {
  /** Each host's page size as of the last event seen, which spares loading its state. */
  private readonly pageSizes = new LRUCache<string, { revision: number; pageSize: number }>({
    max: MOST_HOSTS_REMEMBERED,
  });

  constructor(@Inject(HostStates) private readonly states: HostStates) {}

  async entries(filter: TrailFilter<unknown>, seen: readonly Sighting[]): Promise<TrailEntry[]> {
    const entries: TrailEntry[] = [];
    for (const { cursor, event: logged } of seen) {
      const known = this.notePageSize(logged);
      const event = admit(filter, logged);
      if (!event) continue;
      entries.push({ cursor, pageSize: known ?? (await this.loadPageSize(event)), event });
    }
    return entries;
  }

  private notePageSize(event: Logged): number | undefined {
    const { host, revision } = event;
    const last = this.pageSizes.get(host);
    const carried = last?.revision === revision - 1 ? last.pageSize : undefined;
    const pageSize = event.type === 'HostRegistered' ? event.data.pageSize : carried;
    if (pageSize !== undefined) this.pageSizes.set(host, { revision, pageSize });
    return pageSize;
  }

  private async loadPageSize({ host, revision }: Logged): Promise<number> {
    const { state } = await this.states.at(host, { revision }).catch((error: unknown) => {
      if (!(error instanceof DamagedStreamError)) throw error;
      return this.states.at(host, { revision: error.revision - 1 });
    });
    this.pageSizes.set(host, { revision, pageSize: state.pageSize });
    return state.pageSize;
  }
}

/** The hosts' events among records of the whole log. One host's damage must not stop the rest. */
export function sightingsIn(records: readonly PositionedRecord[]): Sighting[] {
  return records.flatMap((record) => {
    if (record.stream === ACCESS_STREAM) return [];
    try {
      return [{ cursor: record.position, event: parseRecord(record) }];
    } catch (error) {
      if (error instanceof DamagedStreamError) return [];
      throw error;
    }
  });
}
