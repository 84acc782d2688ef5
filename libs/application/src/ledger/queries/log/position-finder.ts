import { Inject, Injectable } from '@nestjs/common';
import { DamagedStreamError, type EventStore, type Position } from '@domainset/event-store';
import { Fleet, HostStates, type Moment } from '@domainset/projections';
import { EVENT_STORE } from '../../../common/environment.js';

/** The cursor before the first event. */
export const START = 'start';

/** A cursor within one host's events is a revision. Any other is a position in the whole log. */
export function revisionIn(cursor: string): number | undefined {
  return /^\d{1,15}$/.test(cursor) ? Number(cursor) : undefined;
}

/** Finds where a moment or a cursor lies in a host's stream, or in the whole log. */
@Injectable()
export class PositionFinder {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Fleet) private readonly fleet: Fleet,
  ) {}

  /** The revision of the host's last event up to the moment. */
  async revisionAt(host: string, moment: Moment): Promise<number> {
    return 'revision' in moment ? moment.revision : (await this.states.at(host, moment)).revision;
  }

  /** The revision of the host's first event at or after the moment. */
  async firstRevision(host: string, first: Moment | undefined): Promise<number> {
    if (!first || 'revision' in first) return first?.revision ?? 0;
    const time = new Date(Date.parse(first.time) - 1).toISOString();
    return (await this.revisionAt(host, { time })) + 1;
  }

  /** Converts a cursor of either kind to the host's revision to go on from, exclusive. */
  async revisionOf(cursor: string, host: string, order?: 'oldest' | 'newest'): Promise<number> {
    const given = cursor === START ? -1 : revisionIn(cursor);
    if (given !== undefined) return given;
    const isBackwards = order === 'newest';
    const head = (await this.store.head(host))?.revision ?? -1;
    const pages = isBackwards ? this.store.readAllBackwards(cursor) : this.store.readAll(cursor);
    for await (const records of pages) {
      const next = records.find(({ stream }) => stream === host);
      if (next) return next.revision + (isBackwards ? 1 : -1);
    }
    return isBackwards ? 0 : head;
  }

  /**
   * A position up to which every event is earlier than a time, or undefined for the log's start.
   * Times are in order only within a host, so this walks back past each host's first event since.
   */
  async positionBefore(first: Moment): Promise<Position | undefined> {
    const end = await this.store.end();
    const awaited = await this.firstRevisions(first);
    if (!awaited) return undefined;
    if (awaited.size === 0) return end;
    for await (const records of this.store.readAllBackwards()) {
      for (const { stream, revision, position } of records) {
        if (awaited.size === 0) return position;
        if (awaited.get(stream) === revision) awaited.delete(stream);
      }
    }
    return undefined;
  }

  /** Undefined if reading from the start is quicker, or if damage makes it necessary. */
  private async firstRevisions(first: Moment): Promise<Map<string, number> | undefined> {
    if ('revision' in first || (await this.fleet.faults()).length > 0) return undefined;
    const revisions = new Map<string, number>();
    let [earlier, later] = [0, 0];
    try {
      for (const { host, revision, time } of await this.fleet.views()) {
        const from = time < first.time ? revision + 1 : await this.firstRevision(host, first);
        if (from <= revision) revisions.set(host, from);
        earlier += from;
        later += revision + 1 - from;
      }
    } catch (error) {
      if (error instanceof DamagedStreamError) return undefined;
      throw error;
    }
    return later < earlier ? revisions : undefined;
  }
}
