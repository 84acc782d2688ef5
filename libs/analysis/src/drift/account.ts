import {
  addPages,
  beyond,
  byDomain,
  byPool,
  countPages,
  type DomainBytes,
  labelOf,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  type Picture,
  type PoolCounts,
  poolOf,
  poolsOf,
  type WorkloadPicture,
} from '@domainset/domain';
import type { WorkloadDrift } from './findings.js';
import { type Ruled, withoutForeignClaims, type WorkloadGrant } from './owners.js';

/** What the ledger has granted on a host. */
export interface Granted {
  readonly pageSize: number;
  readonly tenants: readonly (Ruled & { readonly usedByPool: PoolCounts })[];
  readonly grants: readonly WorkloadGrant[];
}

/** Real use compared with the ledger's grants. Sizes count the host's pages. */
export interface Account {
  readonly usage: ReadonlyMap<string, PageCounts>;
  /** What the kernel cannot reclaim and no grant covers. */
  readonly outside: PoolCounts;
  /** The workloads that have a part in `outside`. */
  readonly uncovered: readonly Uncovered[];
}

export interface Uncovered extends WorkloadDrift {
  /** Leaves out what its tenant's unnamed grants cover, since adoption would not free those. */
  readonly use: PoolCounts;
}

/**
 * A workload is covered by its tenant's grants that name it or, if there are none, by those that
 * name no workload. `unlisted` is each tenant's use that belongs to none of its workloads.
 */
export function accountFor(
  picture: Picture,
  { pageSize, tenants, grants }: Granted,
  unlisted: ReadonlyMap<string, DomainBytes> = new Map(),
): Account {
  const spare = new Map(tenants.map(({ tenant, usedByPool }) => [tenant, usedByPool]));
  const named = new Map<string, PoolCounts>();
  for (const { workload, tenant, pages } of withoutForeignClaims(tenants, grants)) {
    named.set(`${tenant} ${workload}`, pages);
    spare.set(tenant, beyond(spare.get(tenant) ?? NO_PAGES, pages));
  }

  const usage = new Map<string, PageCounts>();
  const uncovered: Uncovered[] = [];
  let outside = unreclaimableIn(picture, pageSize);
  const charge = (real: PoolCounts, tenant?: string, workload?: string): void => {
    const own = tenant && workload ? named.get(`${tenant} ${workload}`) : undefined;
    let excess = own ? beyond(real, own) : real;
    if (tenant !== undefined) {
      usage.set(tenant, addPages(usage.get(tenant) ?? NO_PAGES, byDomain(real)));
      const shared = own ? NO_PAGES : (spare.get(tenant) ?? NO_PAGES);
      excess = beyond(excess, shared);
      if (!own) spare.set(tenant, beyond(shared, real));
      outside = beyond(outside, beyond(real, excess));
    }
    if (workload !== undefined && poolsOf(excess).length > 0)
      uncovered.push({ workload, tenant, use: own ? real : excess, excess });
  };
  for (const [tenant, bytes] of unlisted) charge(inPages(bytes, pageSize), tenant);
  // Rows that share a label share its grants.
  const rows = new Map<string, { real: PoolCounts; tenant?: string; workload: string }>();
  for (const each of picture.workloads) {
    const { tenant } = each;
    const isOwnName = named.has(`${tenant} ${each.workload}`);
    const workload = isOwnName ? each.workload : labelOf(each.workload);
    const real = addPages(
      useOf(each, pageSize),
      rows.get(`${tenant} ${workload}`)?.real ?? NO_PAGES,
    );
    rows.set(`${tenant} ${workload}`, { real, tenant, workload });
  }
  for (const { real, tenant, workload } of rows.values()) charge(real, tenant, workload);
  return { usage, outside, uncovered };
}

/** What a workload holds, by pool, in a host's pages. */
export function useOf(
  { bytes, hugeBytesBySize }: Pick<WorkloadPicture, 'bytes' | 'hugeBytesBySize'>,
  pageSize: number,
): PoolCounts {
  return Object.entries(hugeBytesBySize ?? {}).reduce(
    (sum, [size, huge]) => addPages(sum, byPool(inPages(huge, pageSize), Number(size))),
    inPages(bytes, pageSize),
  );
}

function unreclaimableIn({ domains }: Picture, pageSize: number): PoolCounts {
  const bytes = domains.flatMap(({ id, unreclaimable, hugePages }) => [
    [id, unreclaimable] as const,
    ...hugePages.map(({ size, used }) => [poolOf(id, size), size * used] as const),
  ]);
  return inPages(Object.fromEntries(bytes), pageSize);
}

function inPages(bytes: PoolCounts, pageSize: number): PoolCounts {
  return countPages(poolsOf(bytes), (pool) => Math.round(pagesOn(bytes, pool) / pageSize));
}
