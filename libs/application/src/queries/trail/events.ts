import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { quote, RefusalError } from '@domainset/domain';
import { DamagedStreamError, type EventStore, eventsIn } from '@domainset/event-store';
import { EVENT_STORE } from '../../environment.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional } from '../../shapes/shape.js';
import { After, DEFAULT_PAGE_ITEMS, Limit, type Page } from '../read.js';
import { type OfHost, Timeline } from '../timeline.js';
import { type TrailEntry, TrailFilter } from './filter.js';
import { type Sighting, sightingsIn, Trail } from './trail.js';

/** The audit trail, oldest first. */
export class EventsQuery extends TrailFilter<Page<TrailEntry>> {
  @Optional(WHEN, 'The first time or, for one host, revision.') from?: string;
  @Optional(WHEN, 'The last time or, for one host, revision.') at?: string;
  @Limit() limit?: number;
  @After() after?: string;
}

@QueryHandler(EventsQuery)
export class EventsHandler implements IQueryHandler<EventsQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Timeline) private readonly timeline: Timeline,
    @Inject(Trail) private readonly trail: Trail,
  ) {}

  async execute(query: EventsQuery): Promise<Page<TrailEntry>> {
    const { host, limit = DEFAULT_PAGE_ITEMS } = query;
    const items: TrailEntry[] = [];
    try {
      for await (const seen of host === undefined
        ? this.ofFleet(query)
        : this.ofHost(query, host)) {
        query.context.signal?.throwIfAborted();
        items.push(...(await this.trail.entries(query, seen)));
        if (items.length > limit) break;
      }
      if (items.length <= limit) return { items };
    } catch (error) {
      // The events before the damage make a page, and the next page reports it.
      if (!(error instanceof DamagedStreamError) || items.length === 0) throw error;
    }
    const page = items.slice(0, limit);
    return { items: page, next: page.at(-1)?.cursor };
  }

  private async *ofFleet({ from, at, after }: EventsQuery): AsyncGenerator<Sighting[]> {
    const [first = '', last] = [await this.timeline.time(from), await this.timeline.time(at)];
    for await (const records of this.store.readAll(after)) {
      yield sightingsIn(records).filter(
        ({ event: { time } }) => time >= first && (last === undefined || time <= last),
      );
    }
  }

  private async *ofHost(query: EventsQuery, host: string): AsyncGenerator<Sighting[]> {
    const { context, at, after } = query;
    if (after !== undefined && !/^\d{1,15}$/.test(after)) {
      throw new RefusalError('EINVAL', `${quote(after)} is not a cursor of ${host}'s events.`);
    }
    await this.timeline.tip({ context, host, at: '0' });
    const from =
      after === undefined
        ? await this.firstRevision({ context, host, from: query.from })
        : +after + 1;
    const last = await this.timeline.moment(at);
    const to = last && 'revision' in last ? last.revision : undefined;
    for await (const events of eventsIn(this.store, host, { from, to })) {
      const within = events.filter(({ time }) => !last || 'revision' in last || time <= last.time);
      yield within.map((event) => ({ cursor: String(event.revision), event }));
      if (within.length < events.length) return;
    }
  }

  private async firstRevision(query: OfHost & { from?: string }): Promise<number> {
    const first = await this.timeline.moment(query.from);
    if (!first || 'revision' in first) return first?.revision ?? 0;
    const justBefore = new Date(Date.parse(first.time) - 1).toISOString();
    return (await this.timeline.tip({ ...query, at: justBefore })).revision + 1;
  }
}
