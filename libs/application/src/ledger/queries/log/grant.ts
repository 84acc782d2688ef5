import { setTimeout as sleep } from 'node:timers/promises';
import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryBus, QueryHandler } from '@nestjs/cqrs';
import {
  type Allocation,
  findRequest,
  isRefusal,
  nextExpiryOf,
  orThrow,
  type PageCounts,
  type Waiter,
} from '@domainset/domain';
import { eventAt, type EventStore } from '@domainset/event-store';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../../common/environment.js';
import { Host, Read, Tenant } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { integer, NAME } from '../../../shapes/rule.js';
import { Optional, Required } from '../../../shapes/shape.js';
import { Writer } from '../../commands/writer.js';
import { Moments, type OfHost } from '../moments.js';
import { FollowQuery } from './follow.js';

export interface WaitOutcome {
  readonly allocation: string;
  /**
   * `queued` means that the time ran out, and that the request is still in the queue. `cancelled`
   * means that it holds and awaits nothing any more.
   */
  readonly status: 'granted' | 'cancelled' | 'queued';
  readonly revision: number;
  readonly placement?: PageCounts;
  /** When its lease ends. */
  readonly expiresAt?: string;
}

const DEFAULT_WAIT_SECONDS = 30;
const LONGEST_WAIT_SECONDS = 300;

/** Waits for a queued allocation to leave the queue. */
export class GrantQuery extends Read<WaitOutcome> {
  static readonly id = 'grant';
  static readonly summary = 'Wait for a queued allocation to leave the queue';
  static readonly route = 'GET /v1/hosts/{host}/tenants/{tenant}/allocations/{allocation}/grant';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @Tenant() tenant!: string;
  @Required(NAME, 'The name of a live or queued allocation.') allocation!: string;
  @Optional(integer(0, LONGEST_WAIT_SECONDS), `In seconds; ${DEFAULT_WAIT_SECONDS} by default.`)
  timeout?: number;
  @Optional(integer(0), "The revision in Allocate's answer: follow that request, and not the name.")
  asOf?: number;
}

@QueryHandler(GrantQuery)
export class GrantHandler implements IQueryHandler<GrantQuery> {
  constructor(
    @Inject(QueryBus) private readonly queries: QueryBus,
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Moments) private readonly moments: Moments,
    @Inject(Writer) private readonly writer: Writer,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute(query: GrantQuery): Promise<WaitOutcome> {
    const { host, tenant, allocation, asOf, context, timeout = DEFAULT_WAIT_SECONDS } = query;
    const done = new AbortController();
    const stop = (): void => done.abort();
    const timer = setTimeout(stop, timeout * 1000);
    context.signal?.addEventListener('abort', stop);
    if (context.signal?.aborted) stop();
    try {
      // Subscribe before reading the state, so that a grant between the two is not missed.
      const filter = { host, tenant, allocation, context: { ...context, signal: done.signal } };
      const entries = await this.queries.execute(Object.assign(new FollowQuery(), filter));
      const [{ revision }, owner] = await this.moments.tenant(query);
      const named = findRequest(owner, allocation);
      if (asOf !== undefined && (isRefusal(named) || (await this.madeAt(host, named)) > asOf)) {
        return { allocation, status: 'cancelled', revision };
      }
      const found = orThrow(named);
      if ('grantedAt' in found) {
        const { grantedAt, placement, expiresAt } = found;
        return { allocation, status: 'granted', revision: grantedAt, placement, expiresAt };
      }
      // This ends with the wait. A store failure also fails the subscription, which reports it.
      this.expireMeanwhile({ host, context }, done.signal).catch(() => undefined);
      for await (const { event } of entries) {
        if (event.revision <= revision) continue;
        const ended = { allocation, revision: event.revision };
        if (event.type !== 'PagesAllocated') return { ...ended, status: 'cancelled' };
        const { placement, expiresAt } = event.data;
        return { ...ended, status: 'granted', placement, expiresAt };
      }
      return { allocation, status: 'queued', revision };
    } finally {
      clearTimeout(timer);
      context.signal?.removeEventListener('abort', stop);
      stop();
    }
  }

  /** With no service running and no writes, nothing else would expire a dead client's lease. */
  private async expireMeanwhile(subject: OfHost, signal: AbortSignal): Promise<void> {
    const command = { type: 'Expire', host: subject.host } as const;
    for (;;) {
      const next = nextExpiryOf((await this.moments.replayed(subject)).state);
      if (next === undefined) return;
      const early = Math.min(
        Date.parse(next) - this.environment.now(),
        LONGEST_WAIT_SECONDS * 1000,
      );
      await sleep(Math.max(0, early), undefined, { signal });
      orThrow(await this.writer.submit({ command, actor: 'domainset' }));
    }
  }

  /** The revision that queued a request, or that granted it at once. */
  private async madeAt(host: string, request: Allocation | Waiter): Promise<number> {
    if ('queuedAt' in request) return request.queuedAt;
    const grant = await eventAt(this.store, host, request.grantedAt);
    const queuedAt = grant?.type === 'PagesAllocated' ? grant.data.queuedAt : undefined;
    return queuedAt ?? request.grantedAt;
  }
}
