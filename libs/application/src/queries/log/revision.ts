import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { EventStore } from '@domainset/event-store';
import { ALL_BUT_TENANTS } from '../../access/roles.js';
import { EVENT_STORE } from '../../environment.js';
import { integer } from '../../shapes/rule.js';
import { Optional } from '../../shapes/shape.js';
import { Host, Read } from '../read.js';
import { HeadWatch } from './head-watch.js';

export interface HostRevision {
  readonly host: string;
  /** That of its last event, or -1 if it has none. */
  readonly revision: number;
}

/** Under the minute after which proxies commonly cut off a silent request. */
const DEFAULT_WAIT_SECONDS = 50;
const LONGEST_WAIT_SECONDS = 280;

/** How an agent is told of changes. A wait costs the service one look at the store. */
export class RevisionQuery extends Read<HostRevision> {
  static readonly id = 'revision';
  static readonly summary = "Give a host's revision, or wait for it to change";
  static readonly route = 'GET /v1/hosts/{host}/revision';
  /** It would show a tenant when the others act. */
  static readonly roles = ALL_BUT_TENANTS;

  @Host() host!: string;
  @Optional(integer(-1), 'Wait while the host is at this revision.') after?: number;
  @Optional(integer(0, LONGEST_WAIT_SECONDS), `In seconds; ${DEFAULT_WAIT_SECONDS} by default.`)
  timeout?: number;
}

@QueryHandler(RevisionQuery)
export class RevisionHandler implements IQueryHandler<RevisionQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HeadWatch) private readonly heads: HeadWatch,
  ) {}

  async execute(query: RevisionQuery): Promise<HostRevision> {
    const { host, after } = query;
    const revision = after === undefined ? this.revisionOf(host) : this.changeFrom(after, query);
    return { host, revision: await revision };
  }

  private async changeFrom(after: number, query: RevisionQuery): Promise<number> {
    const { host, timeout = DEFAULT_WAIT_SECONDS, context } = query;
    let end: (hasChanged: boolean) => void;
    const changed = new Promise<boolean>((resolve) => (end = resolve));
    const hear = (revision: number): void => {
      // The subscription may be behind a caller who has the answer to a write of its own.
      if (revision > after) end(true);
    };
    const giveUp = (): void => end(false);
    const timer = setTimeout(giveUp, context.signal?.aborted ? 0 : timeout * 1000);
    context.signal?.addEventListener('abort', giveUp);
    try {
      // Listening starts before the look at the present, so a change cannot fall between them.
      await this.heads.listen(host, hear);
      const present = await this.revisionOf(host);
      // What was heard may be the middle of a decision.
      return present === after && (await changed) ? await this.revisionOf(host) : present;
    } finally {
      this.heads.forget(host, hear);
      clearTimeout(timer);
      context.signal?.removeEventListener('abort', giveUp);
    }
  }

  private async revisionOf(host: string): Promise<number> {
    return (await this.store.head(host))?.revision ?? -1;
  }
}
