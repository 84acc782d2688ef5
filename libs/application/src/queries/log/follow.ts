import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { EventStore, Position } from '@domainset/event-store';
import { EVERYONE } from '../../access/roles.js';
import { EVENT_STORE } from '../../environment.js';
import { text } from '../../shapes/rule.js';
import { Optional } from '../../shapes/shape.js';
import type { OnDoubt } from '../doubts.js';
import { Feed } from './feed.js';
import { admit, type LogEntry, LogFilter } from './filter.js';

/** The cursor before the first event. */
const START = 'start';

export interface Following extends AsyncIterable<LogEntry> {
  /** The cursor that it began at, for a reader that is cut off before its first entry. */
  readonly after: string;
}

/** Every event after a cursor of this query, or else from now on, until the signal aborts. */
export class FollowQuery extends LogFilter<Following> {
  static readonly id = 'follow';
  static readonly summary = 'Follow events as they happen';
  static readonly route = 'GET /v1/events/stream';
  static readonly roles = EVERYONE;

  @Optional(text(512, 1), `A cursor that this query gave, or "${START}". The default is now.`)
  after?: string;
}

@QueryHandler(FollowQuery)
export class FollowHandler implements IQueryHandler<FollowQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Feed) private readonly feed: Feed,
  ) {}

  /** "Now" is fixed before this resolves, so a caller can then list the past without a gap. */
  async execute(query: FollowQuery): Promise<Following> {
    const position = await this.positionOf(query.after);
    return { after: position ?? START, [Symbol.asyncIterator]: () => this.follow(query, position) };
  }

  private async positionOf(cursor: string | undefined): Promise<Position | undefined> {
    if (cursor === undefined) return this.store.end();
    if (cursor === START) return undefined;
    // Now, while a refusal can still be the answer.
    await this.feed.check(cursor);
    return cursor;
  }

  private async *follow(query: FollowQuery, after?: Position): AsyncGenerator<LogEntry> {
    const { signal = new AbortController().signal } = query.context;
    const onDoubt: OnDoubt = (doubt) => {
      if (doubt.host === (query.host ?? doubt.host)) query.context.onDoubt?.(doubt);
    };
    for await (const entries of this.feed.after(after, signal, onDoubt)) {
      for (const entry of entries) {
        if (signal.aborted) return;
        const event = admit(query, entry.event);
        if (event) yield { ...entry, event };
      }
    }
  }
}
