import { ownerOfWorkload, type WorkloadRule } from '@domainset/domain';
import type { WorkloadGrant } from './account.js';

interface Ruled {
  readonly tenant: string;
  readonly workloads?: readonly WorkloadRule[];
}

export type OwnerOf = (workload: string, cgroup?: string) => string | undefined;

/** The slice that `export` makes for a tenant. */
const SLICE = /^domainset_([^/]+)\.slice(?:\/|$)/;

/**
 * Whose each workload is: the tenant's that was granted memory for it by a rule or an adoption,
 * else by the rules as they are now. What `run` starts is in its tenant's own cgroup,
 * and a service may have been put in its tenant's slice.
 */
export function ownersBy(tenants: readonly Ruled[], grants: readonly WorkloadGrant[]): OwnerOf {
  const rules = tenants.flatMap(({ tenant, workloads }) =>
    workloads ? [[tenant, workloads] as const] : [],
  );
  const known = new Map([
    ...tenants.map(({ tenant }) => [`tenant:${tenant}`, tenant] as const),
    ...grants.flatMap(({ workload, tenant, basis }) =>
      basis ? [[workload, tenant] as const] : [],
    ),
  ]);
  return (workload, cgroup = '') =>
    known.get(workload) ??
    ownerOfWorkload(rules, workload)?.tenant ??
    known.get(`tenant:${SLICE.exec(cgroup)?.[1]?.replaceAll('\\x2d', '-') ?? ''}`);
}
