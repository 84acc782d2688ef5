import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  type Ruled,
  type Run,
  runsOn,
  withoutForeignClaims,
  workloadAllocationsOn,
  type WorkloadAllocation,
  type WorkloadGrant,
} from '@domainset/analysis';
import {
  addPages,
  byPool,
  type Host as HostState,
  NO_PAGES,
  type PoolCounts,
  requestsOfWorkload,
} from '@domainset/domain';
import { At, Host, Read, TenantFilter } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { Moments } from '../moments.js';

export interface WorkloadGrants {
  readonly host: string;
  readonly revision: number;
  readonly pageSize: number;
  /** In order of workload, then of tenant. */
  readonly grants: readonly WorkloadGrant[];
  /** Those of `run`, and those whose workload is known to be their tenant's. */
  readonly allocations: readonly WorkloadAllocation[];
  /** The threads that `run` has made. One that waits, or is just starting, has no allocation. */
  readonly runs: readonly Run[];
}

export class WorkloadGrantsQuery extends Read<WorkloadGrants> {
  static readonly id = 'workloadGrants';
  static readonly summary = 'Add up what each workload of a host has been granted';
  static readonly route = 'GET /v1/hosts/{host}/workload-grants';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @TenantFilter() tenant?: string;
  @At() at?: string;
}

@QueryHandler(WorkloadGrantsQuery)
export class WorkloadGrantsHandler implements IQueryHandler<WorkloadGrantsQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: WorkloadGrantsQuery): Promise<WorkloadGrants> {
    const { state } = await this.moments.replayed(query);
    const all = grantsOn(state);
    // An agent of the previous release counts any grant for a workload, even another tenant's.
    const isAgent = query.context.caller.role === 'agent';
    const isAsked = ({ tenant }: { tenant: string }): boolean =>
      (query.tenant ?? tenant) === tenant;
    return {
      host: state.name,
      revision: state.revision,
      pageSize: state.pageSize,
      grants: (isAgent ? withoutForeignClaims(rulesOn(state), all) : all).filter(isAsked),
      allocations: workloadAllocationsOn(state).filter(isAsked),
      runs: runsOn(state).filter(isAsked),
    };
  }
}

/** What a workload's owner has been granted for it. Nothing if it has no owner. */
export function grantedTo(host: HostState, workload: string, owner?: string): PoolCounts {
  return requestsOfWorkload(host, workload).reduce(
    (sum, { tenant, request }) =>
      tenant === owner && 'grantedAt' in request
        ? addPages(sum, byPool(request.placement, request.hugePages))
        : sum,
    NO_PAGES,
  );
}

export function rulesOn({ tenants, rules }: HostState): Ruled[] {
  return [...tenants.keys()].map((tenant) => ({ tenant, workloads: rules.get(tenant) }));
}

export function grantsOn({ indexes, tenants }: HostState): WorkloadGrant[] {
  const grants = new Map<string, WorkloadGrant>();
  for (const { key: workload, tenant, allocation } of indexes.byWorkload.keys()) {
    const held = tenants.get(tenant)?.allocations.get(allocation);
    if (!held) continue;
    const key = `${tenant} ${workload}`;
    const { pages = NO_PAGES, basis = held.basis, allocations = {} } = grants.get(key) ?? {};
    const sum = addPages(pages, byPool(held.placement, held.hugePages));
    // In place, since a tenant may name one workload in thousands of allocations.
    Object.assign(allocations, { [allocation]: held.basis ?? 'claim' });
    grants.set(key, { workload, tenant, pages: sum, basis, allocations });
  }
  return [...grants.values()];
}
