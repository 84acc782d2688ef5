import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { EventStore } from '@domainset/event-store';
import { EVENT_STORE } from '../../../common/environment.js';
import { Host, Read } from '../../../common/read.js';
import { ALL_BUT_TENANTS } from '../../../common/roles.js';
import { integer } from '../../../shapes/rule.js';
import { Optional } from '../../../shapes/shape.js';
import { HeadWatch } from './head-watch.js';

export interface HostRevision {
  readonly host: string;
  /** That of its last event, or -1 if it has none. */
  readonly revision: number;
}

/** Under the minute after which proxies commonly cut off a silent request. */
export const DEFAULT_WAIT_SECONDS = 50;
const LONGEST_WAIT_SECONDS = 280;

/** A long poll, by which an agent learns of changes. */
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
    const { host, after, timeout = DEFAULT_WAIT_SECONDS, context } = query;
    if (after !== undefined && !context.signal?.aborted) {
      const { ended, end } = this.heads.wait(host, after, timeout);
      context.signal?.addEventListener('abort', end);
      await ended;
      context.signal?.removeEventListener('abort', end);
    }
    // Read the head again: the event that ended the wait may be in the middle of a decision.
    return { host, revision: (await this.store.head(host))?.revision ?? -1 };
  }
}
