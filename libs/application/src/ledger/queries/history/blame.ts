import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  type Allocation,
  checkPools,
  compareText,
  freePages,
  type Host as HostState,
  nameDomains,
  orThrow,
  pagesOn,
  parseHugePageSize,
  type Pool,
  type PoolCounts,
  poolOf,
  poolSize,
  poolsOn,
  RefusalError,
} from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { Histories, type HugePoolView, viewHugePool } from '@domainset/projections';
import { EVENT_STORE } from '../../../common/environment.js';
import { knownEvent } from '../../../common/known-event.js';
import { After, At, Host, type Page, Read, TenantFilter } from '../../../common/read.js';
import { OPERATORS } from '../../../common/roles.js';
import { integer } from '../../../shapes/rule.js';
import { DOMAIN_ID, HUGE_PAGE_SIZE } from '../../../shapes/rules.js';
import { Optional, Required } from '../../../shapes/shape.js';
import { Moments } from '../moments.js';
import { readCursor } from './cursor.js';

/** Who holds a domain. Sizes count pages, and both lists come largest first. */
export interface Blame extends Page<BlamedAllocation> {
  readonly host: string;
  readonly domain: number;
  readonly revision: number;
  readonly pageSize: number;
  readonly pages: number;
  readonly used: number;
  /** Of the ordinary pool, unless `hugePages` names another. So is `outside`. */
  readonly free: number;
  /** In use without a grant, so nobody below is to blame for it. */
  readonly outside?: number;
  readonly systemReserve?: number;
  /** The page size that was asked about. Every figure is then of that pool alone. */
  readonly hugePages?: number;
  /** The domain's huge pools, counted in their own pages. */
  readonly pools: readonly HugePoolView[];
  /** Each that holds or reserves some of it. */
  readonly tenants: readonly BlamedTenant[];
}

export interface BlamedTenant {
  readonly tenant: string;
  readonly pages: number;
  readonly allocations: number;
  readonly reserved: number;
  /** The domain is outside its partition. */
  readonly stranded: boolean;
}

export interface BlamedAllocation {
  readonly tenant: string;
  readonly allocation: string;
  /** Those on this domain. */
  readonly pages: number;
  readonly domainset?: string;
  readonly hugePages?: number;
  readonly workload?: string;
  /** When its lease ends. */
  readonly expiresAt?: string;
  /** The last event that put pages of it on this domain. */
  readonly revision: number;
  readonly since: string;
  readonly how: 'allocated' | 'waited' | 'migrated' | 'resized' | 'adopted';
  /** Who gave the command. For a request that waited, who asked, and not who made room. */
  readonly actor: string;
  readonly reason?: string;
}

const DEFAULT_ITEMS = 50;
const MOST_ITEMS = 1_000;

export class BlameQuery extends Read<Blame> {
  static readonly id = 'blame';
  static readonly summary = 'List the allocations that fill a domain, and who asked for them';
  static readonly route = 'GET /v1/hosts/{host}/blame';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @Required(DOMAIN_ID, 'The id of the domain.') domain!: number;
  @Optional(HUGE_PAGE_SIZE, 'Only its pool of this page size.') hugePages?: string;
  @TenantFilter() tenant?: string;
  @At() at?: string;
  @Optional(integer(1, MOST_ITEMS), `The most allocations in a page; ${DEFAULT_ITEMS} by default.`)
  limit?: number;
  @After() after?: string;
}

interface Held {
  readonly tenant: string;
  readonly record: Allocation;
  readonly pages: number;
}

@QueryHandler(BlameQuery)
export class BlameHandler implements IQueryHandler<BlameQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Moments) private readonly moments: Moments,
    @Inject(Histories) private readonly histories: Histories,
  ) {}

  async execute(query: BlameQuery): Promise<Blame> {
    const { host, domain, tenant, context, limit = DEFAULT_ITEMS } = query;
    const [pinned, place] = readCursor(query.after);
    const subject = { host, context, at: pinned === undefined ? query.at : String(pinned) };
    const { state, revision } =
      tenant === undefined
        ? await this.moments.replayed(subject)
        : (await this.moments.tenant({ ...subject, tenant }))[0];
    const found = state.domains.get(domain) ?? refuseDomain(state, domain);
    const hugePages =
      query.hugePages === undefined ? undefined : orThrow(parseHugePageSize(query.hugePages));
    const pool = poolOf(domain, hugePages);
    orThrow(checkPools(state, 'hugePages', [pool]));
    const pools = hugePages === undefined ? poolsOn(found) : [pool];
    const { tenants, held } = holdersOf(state, domain, pools, tenant);
    const first = Number(place) || 0;
    const page = held.slice(first, first + limit);
    const arrivals = await this.histories.read(
      [{ host, revision }],
      ([history]) =>
        page.map(({ tenant, record: { allocation } }) =>
          history?.lastArrival({ tenant, allocation, domain }, revision),
        ),
      context,
    );
    const items: BlamedAllocation[] = [];
    for (const [index, each] of page.entries()) {
      items.push(await this.trace(host, each, arrivals[index]));
    }
    return {
      host,
      domain,
      revision,
      pageSize: state.pageSize,
      pages: pools.reduce<number>((sum, each) => sum + poolSize(state, each), 0),
      used: sumOver(pools, state.usedByPool),
      free: freePages(state, pool),
      outside: state.outside[pool],
      systemReserve: hugePages === undefined ? found.systemReserve : undefined,
      hugePages,
      pools: (found.hugePages ?? []).map((each) => viewHugePool(state, domain, each)),
      tenants,
      items,
      next: first + limit < held.length ? `${revision}:${first + limit}` : undefined,
    };
  }

  private async trace(host: string, held: Held, arrival = -1): Promise<BlamedAllocation> {
    const { tenant, record, pages } = held;
    // A migration from before the grant moved an earlier allocation of the same name.
    const event = await knownEvent(this.store, host, Math.max(arrival, record.grantedAt));
    const queuedAt = event.type === 'PagesAllocated' ? event.data.queuedAt : undefined;
    const { actor, reason } =
      queuedAt === undefined ? event : await knownEvent(this.store, host, queuedAt);
    const atOnce = record.basis === 'adoption' ? 'adopted' : 'allocated';
    const granted = queuedAt === undefined ? atOnce : 'waited';
    const changed = event.type === 'AllocationResized' ? 'resized' : 'migrated';
    return {
      tenant,
      allocation: record.allocation,
      pages,
      domainset: record.pieces[0]?.layout.domainset,
      hugePages: record.hugePages,
      workload: record.workload,
      expiresAt: record.expiresAt,
      revision: event.revision,
      since: event.time,
      how: event.type === 'PagesAllocated' ? granted : changed,
      actor,
      reason,
    };
  }
}

function holdersOf(
  host: HostState,
  domain: number,
  pools: readonly Pool[],
  only?: string,
): { tenants: BlamedTenant[]; held: Held[] } {
  const tenants: BlamedTenant[] = [];
  const held: Held[] = [];
  for (const { name: tenant, usedByPool, quota, domainset, allocations } of host.tenants.values()) {
    const [pages, reserved] = [sumOver(pools, usedByPool), sumOver(pools, quota.reservations)];
    if (pages + reserved === 0 || (only ?? tenant) !== tenant) continue;
    const before = held.length;
    for (const record of allocations.values()) {
      const here = pagesOn(record.placement, domain);
      if (here > 0 && pools.includes(poolOf(domain, record.hugePages)))
        held.push({ tenant, record, pages: here });
    }
    const stranded = !domainset.mask.includes(domain);
    tenants.push({ tenant, pages, allocations: held.length - before, reserved, stranded });
  }
  return {
    tenants: tenants.sort((a, b) => b.pages - a.pages || compareText(a.tenant, b.tenant)),
    held: held.sort((a, b) => b.pages - a.pages || a.record.grantedAt - b.record.grantedAt),
  };
}

function sumOver(pools: readonly Pool[], counts: PoolCounts): number {
  return pools.reduce<number>((sum, pool) => sum + pagesOn(counts, pool), 0);
}

function refuseDomain({ name, revision, domains }: HostState, domain: number): never {
  if (revision < 0) {
    const message = `${name} was not yet registered at that moment. Ask about a later one.`;
    throw new RefusalError('ENOENT', message);
  }
  const others =
    domains.size > 0 ? nameDomains([...domains.keys()]) : 'none. Ask about an earlier one';
  throw new RefusalError(
    'ENOENT',
    `${name} has no domain ${domain} at that moment: it has ${others}.`,
  );
}
