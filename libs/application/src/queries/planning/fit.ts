import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { fitOn, type HostFit, type HostMisfit } from '@domainset/analysis';
import { LIMITS, missingTenant, present, RefusalError, toPages } from '@domainset/domain';
import {
  boundRevision,
  type HostView,
  Projector,
  REQUESTS,
  type TenantView,
} from '@domainset/projections';
import { onlyTenantOf } from '../../access/caller.js';
import { ALL_BUT_AGENTS } from '../../access/roles.js';
import { AMOUNT, oneOf, text } from '../../shapes/rule.js';
import { Optional, Required } from '../../shapes/shape.js';
import { Moments } from '../moments.js';
import { At, Read, Tenant } from '../read.js';
import { MainThreads } from './main-threads.js';

const STRATEGIES = ['pack', 'spread'] as const;

export type FitStrategy = (typeof STRATEGIES)[number];

export interface Fit {
  readonly tenant: string;
  readonly size: string;
  readonly strategy: FitStrategy;
  /** The hosts that would grant it, best first. */
  readonly fits: readonly HostFit[];
  /** The hosts that would refuse it, the nearest miss first. */
  readonly refusals: readonly HostMisfit[];
  /** The largest request that any host would grant. Absent if none has room. */
  readonly largest?: { readonly host: string; readonly pages: number; readonly pageSize: number };
  /** With `requestId`: the hosts on which the caller has already used it. */
  readonly decidedOn?: readonly string[];
}

/** Where in the fleet a request from a tenant's main thread would be granted. */
export class FitQuery extends Read<Fit> {
  static readonly id = 'fit';
  static readonly summary = 'Rank the hosts that have room for a request';
  static readonly route = 'GET /v1/fit';
  /** It compares hosts, and an agent has only one. */
  static readonly roles = ALL_BUT_AGENTS;

  @Tenant() tenant!: string;
  @Required(AMOUNT, 'How much, such as "4GiB".') size!: string;
  @Optional(oneOf(STRATEGIES), 'Rank the fullest host first (pack, the default), or the emptiest.')
  strategy?: FitStrategy;
  @Optional(text(LIMITS.requestIdLength, 1), 'Also find the hosts that have decided this request.')
  requestId?: string;
  @At() at?: string;
}

@QueryHandler(FitQuery)
export class FitHandler implements IQueryHandler<FitQuery> {
  constructor(
    @Inject(MainThreads) private readonly mainThreads: MainThreads,
    @Inject(Projector) private readonly projector: Projector,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async execute(query: FitQuery): Promise<Fit> {
    const { tenant, size, strategy = 'pack', at, context } = query;
    if (toPages(size, LIMITS.largestPageSize) === 0) {
      throw new RefusalError('EINVAL', 'size: ask for at least one page.');
    }
    const views = await this.moments.everyHost({ at, context });
    const verdicts = await this.verdicts(query, views);
    const byLargest = verdicts.toSorted((a, b) => b.largest * b.pageSize - a.largest * a.pageSize);
    const [roomiest] = byLargest;
    return {
      tenant,
      size,
      strategy,
      fits: verdicts.filter((verdict) => 'placement' in verdict).sort(rankingOf(strategy)),
      refusals: byLargest.filter((verdict) => 'code' in verdict),
      largest: roomiest?.largest
        ? { host: roomiest.host, pages: roomiest.largest, pageSize: roomiest.pageSize }
        : undefined,
      decidedOn: await this.decidedOn(query, views),
    };
  }

  /** In order of name. A tenant hears only of the hosts that admit it. */
  private async verdicts(
    { tenant, size, at, context }: FitQuery,
    views: readonly HostView[],
  ): Promise<(HostFit | HostMisfit)[]> {
    const shareOn = (view: HostView): TenantView | undefined =>
      view.tenants.find((each) => each.tenant === tenant);
    const admitting = views.filter(shareOn);
    // It refuses a name that no host knows, with a suggestion for callers who may have one.
    if (admitting.length === 0) await this.moments.views({ context, tenant, at });
    const mains = await this.mainThreads.of(tenant, admitting, context.signal);
    const isConfined = onlyTenantOf(context.caller) !== undefined;
    return (isConfined ? admitting : views.filter(({ status }) => status === 'active')).map(
      (view) => {
        const { host, revision, pageSize } = view;
        const share = shareOn(view);
        if (share) return fitOn(view, share, present(mains.get(host), 'a main thread'), size);
        const { code, message } = missingTenant(host, tenant);
        return { host, revision, pageSize, largest: 0, code, message };
      },
    );
  }

  /** Asked after the views, so that a decision which they already reflect is never missed. */
  private async decidedOn(
    { requestId, context }: FitQuery,
    views: readonly HostView[],
  ): Promise<string[] | undefined> {
    if (requestId === undefined) return undefined;
    const hosts: string[] = [];
    for (const { host } of views) {
      context.signal?.throwIfAborted();
      const key = { host, actor: context.caller.actor, requestId };
      const revision = await this.projector.read(REQUESTS, host, (sql) => boundRevision(sql, key));
      if (revision !== undefined) hosts.push(host);
    }
    return hosts;
  }
}

/** Hosts may differ in page size, so they are compared in bytes. */
function rankingOf(strategy: FitStrategy): (a: HostFit, b: HostFit) => number {
  const direction = strategy === 'pack' ? 1 : -1;
  return (a, b) =>
    a.spilled * a.pageSize - b.spilled * b.pageSize ||
    direction * (a.roomLeft * a.pageSize - b.roomLeft * b.pageSize) ||
    a.distance - b.distance;
}
