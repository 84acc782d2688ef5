import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  type Host as HostState,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  quote,
  RefusalError,
  tenantOf,
} from '@domainset/domain';
import {
  DamagedStreamError,
  eventsAfter,
  type EventStore,
  type Logged,
} from '@domainset/event-store';
import { HostStates, isBy, type Moment, replayEvent } from '@domainset/projections';
import { EVENT_STORE } from '../../../common/environment.js';
import { After, DEFAULT_PAGE_ITEMS, Host, Limit, type Page, Read } from '../../../common/read.js';
import { OPERATORS } from '../../../common/roles.js';
import { WHEN } from '../../../shapes/rules.js';
import { Optional } from '../../../shapes/shape.js';
import { Moments } from '../moments.js';

/** An event, and the occupancy just after it. The `host` query at its revision gives the rest. */
export interface ReplayStep {
  readonly event: Logged;
  readonly pageSize: number;
  readonly domains: readonly {
    readonly id: number;
    readonly pages: number;
    readonly used: number;
    readonly earmarked: number;
  }[];
  /** The tenant that the event is about, and what it then holds. */
  readonly tenant?: { readonly tenant: string; readonly used: PageCounts };
}

/** A page ends early on a host with many domains, to bound its size. */
const MOST_DOMAINS_IN_A_PAGE = 50_000;

/** A host's events in order, each with the occupancy after it. */
export class ReplayQuery extends Read<Page<ReplayStep>> {
  static readonly id = 'replay';
  static readonly summary = "Step through a host's decisions";
  static readonly route = 'GET /v1/hosts/{host}/replay';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @Optional(WHEN, 'The first time or revision. The default is the start.') from?: string;
  @Optional(WHEN, 'The last time or revision. The default is now.') to?: string;
  @Limit() limit?: number;
  @After() after?: string;
}

@QueryHandler(ReplayQuery)
export class ReplayHandler implements IQueryHandler<ReplayQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async execute(query: ReplayQuery): Promise<Page<ReplayStep>> {
    const { context, host, after, limit = DEFAULT_PAGE_ITEMS } = query;
    const [from, to] = await this.moments.range(query);
    // Refuses a host or a first revision that does not exist.
    await this.moments.afterEvent(
      { context, host },
      from && 'revision' in from ? from : { revision: 0 },
    );
    const start = await this.states.at(host, after === undefined ? before(from) : cursor(after));

    const items: ReplayStep[] = [];
    const more = (): Page<ReplayStep> => ({ items, next: String(items.at(-1)?.event.revision) });
    let { state } = start;
    let cells = 0;
    try {
      for await (const events of eventsAfter(this.store, host, start)) {
        context.signal?.throwIfAborted();
        for (const event of events) {
          if (!isBy(to, event)) return { items };
          if (items.length === limit || cells >= MOST_DOMAINS_IN_A_PAGE) return more();
          state = replayEvent(state, event);
          cells += state.domains.size;
          items.push(stepOf(event, state));
        }
      }
    } catch (error) {
      // The steps before the damage make a page, and the next page reports it.
      if (!(error instanceof DamagedStreamError) || items.length === 0) throw error;
      if (isBy(to, { revision: error.revision, time: '' })) return more();
    }
    return { items };
  }
}

function before(from: Moment = { revision: 0 }): Moment {
  if ('revision' in from) return { revision: from.revision - 1 };
  return { time: new Date(Date.parse(from.time) - 1).toISOString() };
}

function cursor(after: string): Moment {
  if (/^\d{1,15}$/.test(after)) return { revision: Number(after) };
  throw new RefusalError('EINVAL', `${quote(after)} is not a cursor of a replay. Leave it out.`);
}

function stepOf(event: Logged, state: HostState): ReplayStep {
  const tenant = tenantOf(event);
  return {
    event,
    pageSize: state.pageSize,
    domains: [...state.domains.values()].map(({ id, pages }) => ({
      id,
      pages,
      used: pagesOn(state.used, id),
      earmarked: pagesOn(state.earmarked, id),
    })),
    tenant:
      tenant === undefined
        ? undefined
        : { tenant, used: state.tenants.get(tenant)?.used ?? NO_PAGES },
  };
}
