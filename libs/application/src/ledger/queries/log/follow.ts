import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { RefusalError } from '@domainset/domain';
import {
  eventsIn,
  type EventStore,
  type Position,
  type RevisionRange,
} from '@domainset/event-store';
import { EventReader } from '../../../access/event-reader.js';
import type { OnDoubt } from '../../../common/doubts.js';
import { EVENT_STORE } from '../../../common/environment.js';
import { EVERYONE } from '../../../common/roles.js';
import { text } from '../../../shapes/rule.js';
import { Optional } from '../../../shapes/shape.js';
import { Feed } from './feed.js';
import { admit, type LogEntry, LogFilter } from './filter.js';
import { LogEntries, withCursor } from './log-entries.js';
import { revisionIn, START } from './position-finder.js';

export interface Following extends AsyncIterable<LogEntry> {
  /** The cursor that it began at, for a reader that is cut off before its first entry. */
  readonly after: string;
}

/** Every event after a cursor, or else from now on, until the signal aborts. */
export class FollowQuery extends LogFilter<Following> {
  static readonly id = 'follow';
  static readonly summary = 'Follow events as they happen';
  static readonly route = 'GET /v1/events/stream';
  static readonly roles = EVERYONE;

  @Optional(
    text(512, 1),
    `A cursor of this query or of the list of events, or "${START}". The default is now.`,
  )
  after?: string;
}

@QueryHandler(FollowQuery)
export class FollowHandler implements IQueryHandler<FollowQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Feed) private readonly feed: Feed,
    @Inject(LogEntries) private readonly logEntries: LogEntries,
  ) {}

  /** "Now" is fixed before this resolves, so a caller can then list the past without a gap. */
  async execute(query: FollowQuery): Promise<Following> {
    const { host, after } = query;
    const revision = after === undefined ? undefined : revisionIn(after);
    if (host !== undefined && revision !== undefined) return this.resume(query, host, revision);
    const position = await this.positionOf(after);
    return { after: position ?? START, [Symbol.asyncIterator]: () => this.follow(query, position) };
  }

  private async resume(query: FollowQuery, host: string, revision: number): Promise<Following> {
    // The end is read before the head, so the past and live parts may overlap but leave no gap.
    const end = await this.store.end();
    const head = (await this.store.head(host))?.revision ?? -1;
    if (revision > head) {
      const message = `${host} has no revision ${revision}. Read its events again from the start.`;
      throw new RefusalError('EINVAL', message);
    }
    const past = this.past(query, host, { from: revision + 1, to: head });
    const coming = this.follow(query, end);
    async function* both(): AsyncGenerator<LogEntry> {
      yield* past;
      for await (const entry of coming) if (entry.event.revision > head) yield entry;
    }
    return { after: String(revision), [Symbol.asyncIterator]: both };
  }

  private async *past(
    query: FollowQuery,
    host: string,
    range: RevisionRange,
  ): AsyncGenerator<LogEntry> {
    for await (const events of eventsIn(this.store, host, range)) {
      if (query.context.signal?.aborted) return;
      yield* await this.feed.inTurn(() => this.logEntries.entries(query, events.map(withCursor)));
    }
  }

  private async positionOf(cursor: string | undefined): Promise<Position | undefined> {
    if (cursor === undefined) return this.store.end();
    if (cursor === START) return undefined;
    // Check before streaming starts, while a refusal can still be the response.
    await this.feed.check(cursor);
    return cursor;
  }

  private async *follow(query: FollowQuery, after?: Position): AsyncGenerator<LogEntry> {
    const { signal = new AbortController().signal } = query.context;
    const onDoubt: OnDoubt = (doubt) => {
      if (doubt.host === (query.host ?? doubt.host)) query.context.onDoubt?.(doubt);
    };
    const reader = new EventReader(this.store, query.context.caller);
    for await (const entries of this.feed.after(after, signal, onDoubt)) {
      for (const entry of entries) {
        if (signal.aborted) return;
        const event = await admit(query, entry.event, reader);
        if (event) yield { ...entry, event };
      }
    }
  }
}
