import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { RefusalError } from '@domainset/domain';
import {
  DamagedStreamError,
  eventAt,
  eventsIn,
  type EventStore,
  type Logged,
  type Position,
  type PositionedRecord,
} from '@domainset/event-store';
import { isBy, type Moment } from '@domainset/projections';
import type { Doubt, OnDoubt } from '../../../common/doubts.js';
import { EVENT_STORE } from '../../../common/environment.js';
import { After, DEFAULT_PAGE_ITEMS, Limit, type Page } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { oneOf } from '../../../shapes/rule.js';
import { WHEN } from '../../../shapes/rules.js';
import { Optional } from '../../../shapes/shape.js';
import { Moments } from '../moments.js';
import { type LogEntry, LogFilter } from './filter.js';
import { LogChecker } from './log-checker.js';
import { type EventAtCursor, LogEntries, withCursor } from './log-entries.js';
import { PositionFinder, START } from './position-finder.js';

/** The audit trail, in the order of the log or against it. */
export class EventsQuery extends LogFilter<Page<LogEntry>> {
  static readonly id = 'events';
  static readonly summary = 'List events, oldest first';
  static readonly route = 'GET /v1/events';
  static readonly roles = EVERYONE;

  @Optional(WHEN, 'The first time or, for one host, revision.') from?: string;
  @Optional(WHEN, 'The last time or, for one host, revision.') to?: string;
  @Optional(WHEN, 'The same as "to".') at?: string;
  @Optional(oneOf(['oldest', 'newest']), 'Which events come first; the oldest by default.')
  order?: 'oldest' | 'newest';
  @Limit() limit?: number;
  @After() after?: string;
}

/** A host's stream is read backwards in windows of this many events. */
const WINDOW_EVENTS = 256;

/** Checking an event may cost a read of the one before it, so they are checked in small batches. */
const CHECKED_AT_ONCE = 128;

@QueryHandler(EventsQuery)
export class EventsHandler implements IQueryHandler<EventsQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Moments) private readonly moments: Moments,
    @Inject(PositionFinder) private readonly positions: PositionFinder,
    @Inject(LogEntries) private readonly logEntries: LogEntries,
  ) {}

  async execute(query: EventsQuery): Promise<Page<LogEntry>> {
    const { limit = DEFAULT_PAGE_ITEMS } = query;
    const items: LogEntry[] = [];
    try {
      for await (const seen of await this.candidates(query)) {
        query.context.signal?.throwIfAborted();
        items.push(...(await this.logEntries.entries(query, seen, limit + 1 - items.length)));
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

  private async candidates(query: EventsQuery): Promise<AsyncIterable<EventAtCursor[]>> {
    const { context, host, from, to, at, after, order } = query;
    if (to !== undefined && at !== undefined) {
      throw new RefusalError('EINVAL', '"to" and "at" mean the same here. Give one of them.');
    }
    const range = await this.moments.range({ host, from, to: to ?? at });
    if (host === undefined) {
      return order === 'newest'
        ? this.newestOfFleet(range, after, context.onDoubt)
        : this.oldestOfFleet(range, after === START ? undefined : after, context.onDoubt);
    }
    await this.moments.afterEvent({ context, host }, { revision: 0 });
    const cursor =
      after === undefined ? undefined : await this.positions.revisionOf(after, host, order);
    return order === 'newest'
      ? this.newestOfHost(host, range, cursor)
      : this.oldestOfHost(host, range, cursor);
  }

  private async *oldestOfFleet(
    range: Range,
    after?: Position,
    onDoubt?: OnDoubt,
  ): AsyncGenerator<EventAtCursor[]> {
    const [first] = range;
    const start = after ?? (first && (await this.positions.positionBefore(first)));
    const checker = new LogChecker(this.store);
    for await (const records of inPieces(this.store.readAll(start))) {
      const { seen, doubts } = await checker.check(records);
      await this.reportDoubts(doubts.values(), range, onDoubt);
      yield seen.filter(({ event }) => isWithin(range, event));
    }
  }

  private async *newestOfFleet(
    range: Range,
    before?: Position,
    onDoubt?: OnDoubt,
  ): AsyncGenerator<EventAtCursor[]> {
    const [first] = range;
    let floor: Promise<Position | undefined> | undefined;
    const checker = new LogChecker(this.store);
    for await (const records of inPieces(this.store.readAllBackwards(before))) {
      const { seen, doubts } = await checker.check(records.toReversed());
      await this.reportDoubts(doubts.values(), range, onDoubt);
      yield seen.filter(({ event }) => isWithin(range, event)).reverse();
      // One early event does not end the range, since another host's clock may be ahead.
      if (first && seen.some(({ event }) => isBefore(first, event))) {
        const last = await (floor ??= this.positions.positionBefore(first));
        if (records.some(({ position }) => position === last)) return;
      }
    }
  }

  /** A damaged event's time is unknown, so the event before it decides if it is in the range. */
  private async reportDoubts(
    doubts: Iterable<Doubt>,
    [, last]: Range,
    onDoubt?: OnDoubt,
  ): Promise<void> {
    for (const doubt of doubts) {
      const before =
        last && doubt.revision > 0
          ? await eventAt(this.store, doubt.host, doubt.revision - 1).catch(() => undefined)
          : undefined;
      if (!before || isBy(last, before)) onDoubt?.(doubt);
    }
  }

  private async *oldestOfHost(
    host: string,
    [first, last]: Range,
    after?: number,
  ): AsyncGenerator<EventAtCursor[]> {
    const from = after === undefined ? await this.positions.firstRevision(host, first) : after + 1;
    const to = last && 'revision' in last ? last.revision : undefined;
    for await (const events of eventsIn(this.store, host, { from, to })) {
      const within = events.filter((event) => isBy(last, event));
      yield within.map(withCursor);
      if (within.length < events.length) return;
    }
  }

  private async *newestOfHost(
    host: string,
    [first, last]: Range,
    before = Infinity,
  ): AsyncGenerator<EventAtCursor[]> {
    const lowest = await this.positions.firstRevision(host, first);
    const head = (await this.store.head(host))?.revision ?? -1;
    const highest = Math.min(
      head,
      before - 1,
      last ? await this.positions.revisionAt(host, last) : head,
    );
    for (let to = highest; to >= lowest; to -= WINDOW_EVENTS) {
      const from = Math.max(lowest, to - WINDOW_EVENTS + 1);
      const window: Logged[] = [];
      for await (const events of eventsIn(this.store, host, { from, to })) window.push(...events);
      yield window.reverse().map(withCursor);
    }
  }
}

/** Both ends are inclusive. */
type Range = readonly [first: Moment | undefined, last: Moment | undefined];

async function* inPieces(
  pages: AsyncIterable<readonly PositionedRecord[]>,
): AsyncGenerator<readonly PositionedRecord[]> {
  for await (const page of pages) {
    for (let at = 0; at < page.length; at += CHECKED_AT_ONCE)
      yield page.slice(at, at + CHECKED_AT_ONCE);
  }
}

function isWithin([first, last]: Range, event: Logged): boolean {
  return isBy(last, event) && !(first && isBefore(first, event));
}

function isBefore(moment: Moment, event: Logged): boolean {
  return 'time' in moment && event.time < moment.time;
}
