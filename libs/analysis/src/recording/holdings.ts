import {
  type Allocation,
  byPool,
  compareText,
  type Host,
  pagesOn,
  type Pool,
  type PoolCounts,
  poolOf,
  poolsOf,
  requestsOfWorkload,
  type WorkloadPicture,
} from '@domainset/domain';

/** What a workload held, against what it was entitled to, in bytes. */
export interface WorkloadHolding {
  readonly workload: string;
  readonly tenant?: string;
  readonly held: number;
  readonly granted: number;
  readonly standing: 'within' | 'over' | 'ungranted';
  /** Its largest allocation there. Absent if it only has a share of those that name no workload. */
  readonly allocation?: string;
  /** The domains that it could take memory from. Absent if that is all. */
  readonly allowedDomains?: readonly number[];
}

export type PoolFilter = (pool: Pool) => boolean;

export interface OwnedAllocation {
  readonly tenant: string;
  readonly allocation: Allocation;
}

export function heldIn(
  { bytes, hugeBytesBySize = {} }: WorkloadPicture,
  pools: PoolFilter,
): number {
  const huge = Object.entries(hugeBytesBySize).flatMap(([size, byDomain]) =>
    Object.entries(byDomain).filter(([id]) => pools(poolOf(Number(id), Number(size)))),
  );
  return huge.reduce((sum, [, held]) => sum + held, sumIn(bytes, pools));
}

/**
 * Largest first. A tenant's allocations that name no workload are shared, in proportion to use,
 * among those of its workloads that have none of their own.
 */
export function holdingsOf(
  workloads: readonly WorkloadPicture[],
  host: Host,
  pools: PoolFilter,
): WorkloadHolding[] {
  const claims = workloads.map((each) => ({
    ...each,
    held: heldIn(each, pools),
    own: allocationsOfWorkload(host, each, pools),
  }));
  const sharers = new Map<string, number>();
  for (const { tenant, held, own } of claims) {
    if (tenant !== undefined && own.length === 0)
      sharers.set(tenant, held + (sharers.get(tenant) ?? 0));
  }
  const rates = new Map<string | undefined, number>();
  for (const [tenant, held] of sharers) {
    const all = [...(host.tenants.get(tenant)?.allocations.values() ?? [])];
    const unnamed = all.filter(({ workload }) => workload === undefined);
    if (held > 0) rates.set(tenant, grantedIn(host, unnamed, pools) / held);
  }
  return claims
    .map(({ workload, tenant, held, own, allowedDomains }): WorkloadHolding => {
      const allocations = own.map(({ allocation }) => allocation);
      const granted =
        own.length > 0
          ? grantedIn(host, allocations, pools)
          : Math.round(held * (rates.get(tenant) ?? 0));
      const standing = granted === 0 ? 'ungranted' : held > granted ? 'over' : 'within';
      const allocation = granted > 0 ? allocations[0]?.allocation : undefined;
      return { workload, tenant, held, granted, standing, allocation, allowedDomains };
    })
    .sort((a, b) => b.held - a.held || compareText(a.workload, b.workload));
}

/** Largest in the pools first. Other tenants' allocations that name the workload are ignored. */
export function allocationsOfWorkload(
  host: Host,
  { workload, tenant: owner }: Pick<WorkloadPicture, 'workload' | 'tenant'>,
  pools: PoolFilter,
): OwnedAllocation[] {
  const size = ({ allocation }: OwnedAllocation): number => grantedIn(host, [allocation], pools);
  return requestsOfWorkload(host, workload)
    .flatMap(({ tenant, request }) =>
      'grantedAt' in request && (owner === undefined ? request.basis : tenant === owner)
        ? { tenant, allocation: request }
        : [],
    )
    .sort((a, b) => size(b) - size(a));
}

export function grantedIn(
  { pageSize }: Host,
  allocations: readonly Allocation[],
  pools: PoolFilter,
): number {
  const pagesOf = ({ placement, hugePages }: Allocation): number =>
    sumIn(byPool(placement, hugePages), pools);
  return pageSize * allocations.reduce((sum, each) => sum + pagesOf(each), 0);
}

export function excessOf({ held, granted }: WorkloadHolding): number {
  return Math.max(0, held - granted);
}

function sumIn(counts: PoolCounts, pools: PoolFilter): number {
  return poolsOf(counts)
    .filter(pools)
    .reduce<number>((sum, pool) => sum + pagesOn(counts, pool), 0);
}
