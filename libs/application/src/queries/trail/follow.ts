import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { EventStore, Position } from '@domainset/event-store';
import { EVENT_STORE } from '../../environment.js';
import { After } from '../read.js';
import { type TrailEntry, TrailFilter } from './filter.js';
import { sightingsIn, Trail } from './trail.js';

/** Every event after a cursor of this query, or else from now on, until the signal aborts. */
export class FollowQuery extends TrailFilter<AsyncIterable<TrailEntry>> {
  @After() after?: string;
}

@QueryHandler(FollowQuery)
export class FollowHandler implements IQueryHandler<FollowQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Trail) private readonly trail: Trail,
  ) {}

  /** "Now" is fixed before this resolves, so a caller can then list the past without a gap. */
  async execute(query: FollowQuery): Promise<AsyncIterable<TrailEntry>> {
    return this.follow(query, query.after ?? (await this.store.end()));
  }

  private async *follow(query: FollowQuery, after?: Position): AsyncGenerator<TrailEntry> {
    const { signal = new AbortController().signal } = query.context;
    for await (const records of this.store.follow(after, signal)) {
      yield* await this.trail.entries(query, sightingsIn(records));
    }
  }
}
