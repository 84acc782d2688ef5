import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { diffHosts, hasAny, type HostDiff, isoTime } from '@domainset/analysis';
import type { Host } from '@domainset/domain';
import { Fleet, HostStates, isBy, type Moment } from '@domainset/projections';
import { onlyTenantOf } from '../../../common/caller.js';
import { unlessDamaged } from '../../../common/doubts.js';
import { type Environment, ENVIRONMENT } from '../../../common/environment.js';
import { After, HostFilter, type Page, Read, TenantFilter } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { integer } from '../../../shapes/rule.js';
import { WHEN } from '../../../shapes/rules.js';
import { Optional, Required } from '../../../shapes/shape.js';
import { backwards, Moments } from '../moments.js';
import { readCursor } from './cursor.js';
import { Periods, To } from './periods.js';

/** The hosts on which something differs, by name. */
export type Diff = Page<HostDiff>;

const DEFAULT_HOSTS = 100;
const MOST_HOSTS = 10_000;

/** What differs between two moments. What came and went between them does not show. */
export class DiffQuery extends Read<Diff> {
  static readonly id = 'diff';
  static readonly summary = 'Show what changed between two moments';
  static readonly route = 'GET /v1/diff';
  static readonly roles = EVERYONE;

  @HostFilter() host?: string;
  @TenantFilter() tenant?: string;
  @Required(WHEN, 'The earlier time or, for one host, revision.') from!: string;
  @To() to?: string;
  @Optional(integer(1, MOST_HOSTS), `The most hosts in a page; ${DEFAULT_HOSTS} by default.`)
  limit?: number;
  @After() after?: string;
}

@QueryHandler(DiffQuery)
export class DiffHandler implements IQueryHandler<DiffQuery> {
  constructor(
    @Inject(Moments) private readonly moments: Moments,
    @Inject(Periods) private readonly periods: Periods,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  execute(query: DiffQuery): Promise<Diff> {
    const { host, context } = query;
    const tenant = onlyTenantOf(context.caller) ?? query.tenant;
    return host === undefined ? this.ofFleet(query, tenant) : this.ofHost(query, host, tenant);
  }

  private async ofHost(query: DiffQuery, host: string, tenant?: string): Promise<Diff> {
    const { context, from, to } = query;
    // Refuse a tenant that was never there first, so that no later error reveals the host.
    if (tenant !== undefined) await this.periods.checkTenant({ context, host, tenant });
    await this.moments.range(query);
    const before = await this.moments.replayed({ context, host, at: from });
    const after = await this.moments.replayed({ context, host, at: to });
    if (before.revision > after.revision) throw backwards();
    return { items: changesOf([before.state, after.state], tenant) };
  }

  private async ofFleet(query: DiffQuery, tenant?: string): Promise<Diff> {
    const { context, limit = DEFAULT_HOSTS } = query;
    const [pinned, after = ''] = readCursor(query.after);
    const [from, given] = await this.moments.range(query);
    const to: Moment | undefined = given ?? (pinned ? { time: isoTime(pinned) } : undefined);
    const now = pinned ?? this.environment.now();
    const items: HostDiff[] = [];
    for (const host of await this.hostsWrittenSince(from, query)) {
      if (host <= after) continue;
      context.signal?.throwIfAborted();
      const first = await unlessDamaged(query, this.states.at(host, from));
      const last = first && (await unlessDamaged(query, this.states.at(host, to)));
      if (!first || !last) continue;
      const changes = changesOf([first.state, last.state], tenant);
      if (changes.length > 0 && items.length === limit) {
        return { items, next: `${now}:${items.at(-1)?.host}` };
      }
      items.push(...changes);
    }
    // An empty answer for a misspelt name would read as "nothing changed".
    if (items.length === 0 && tenant !== undefined) {
      await this.periods.checkTenant({ context, tenant });
    }
    return { items };
  }

  /** Includes damaged hosts, since the damage may lie after both moments. */
  private async hostsWrittenSince(from: Moment | undefined, query: DiffQuery): Promise<string[]> {
    const hosts: string[] = [];
    const { onProgress } = query.context;
    const views = await this.fleet.views(undefined, onProgress, ({ host }) => hosts.push(host));
    return [...hosts, ...views.filter((view) => !isBy(from, view)).map(({ host }) => host)].sort();
  }
}

function changesOf(hosts: readonly [Host, Host], tenant?: string): HostDiff[] {
  if (tenant !== undefined && !hosts.some(({ tenants }) => tenants.has(tenant))) return [];
  const diff = diffHosts(hosts, tenant);
  const { host, revision, ...changes } = diff;
  return hasAny(changes) ? [diff] : [];
}
