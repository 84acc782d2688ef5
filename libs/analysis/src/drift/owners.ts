import { labelOf, ownerOfWorkload, type PoolCounts, type WorkloadRule } from '@domainset/domain';

/** What a tenant's live allocations that name one workload add up to. */
export interface WorkloadGrant {
  readonly workload: string;
  readonly tenant: string;
  readonly pages: PoolCounts;
  /** Why the workload is known to be the tenant's. Absent if the tenant merely claims it. */
  readonly basis?: 'rule' | 'adoption';
  /** The basis of each, by name. */
  readonly allocations: Readonly<Record<string, 'rule' | 'adoption' | 'claim'>>;
}

export interface Ruled {
  readonly tenant: string;
  readonly workloads?: readonly WorkloadRule[];
}

export type OwnerOf = (workload: string, cgroup?: string) => string | undefined;

/** The slice that `export` makes for a tenant. */
const SLICE = /^domainset_([^/]+)\.slice(?:\/|$)/;

/**
 * Finds a workload's tenant. In order: the tenant whose cgroup `run` started it in, the one that
 * adopted it, the one that was granted memory for it by a rule, the one whose rule matches it now,
 * and the one whose systemd slice it is in.
 */
export function ownersBy(tenants: readonly Ruled[], grants: readonly WorkloadGrant[]): OwnerOf {
  const rules = tenants.flatMap(({ tenant, workloads }) =>
    workloads ? [[tenant, workloads] as const] : [],
  );
  const byRule = (workload: string): string | undefined => ownerOfWorkload(rules, workload)?.tenant;
  const exact = new Set(rules.flatMap(([, own]) => own.map(({ match }) => match)));
  const known = new Map<string, string>();
  for (const { workload, tenant, basis } of grants) {
    // After a rule has changed hands, two tenants may hold a grant for one workload.
    if (basis && (!known.has(workload) || byRule(workload) === tenant)) known.set(workload, tenant);
  }
  for (const { workload, tenant, basis } of grants) {
    if (basis === 'adoption') known.set(workload, tenant);
  }
  const byCgroup = new Map(tenants.map(({ tenant }) => [`tenant:${tenant}`, tenant]));
  return (workload, cgroup = '') =>
    byCgroup.get(workload) ??
    known.get(workload) ??
    known.get(labelOf(workload)) ??
    byRule(exact.has(workload) ? workload : labelOf(workload)) ??
    byCgroup.get(`tenant:${SLICE.exec(cgroup)?.[1]?.replaceAll('\\x2d', '-') ?? ''}`);
}

/** Drops grants that name a workload that is not their tenant's. They count as unnamed grants. */
export function withoutForeignClaims(
  tenants: readonly Ruled[],
  grants: readonly WorkloadGrant[],
): WorkloadGrant[] {
  const ownerOf = ownersBy(tenants, grants);
  return grants.filter(({ workload, tenant, basis }) => basis ?? ownerOf(workload) === tenant);
}
