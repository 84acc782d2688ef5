import { type Allocation, type Host, inKeyOrder } from '@domainset/domain';

const RUN_PREFIX = 'run-';

/** An allocation that a workload runs on, or may. */
export interface WorkloadAllocation extends Omit<
  Allocation,
  'pieces' | 'offset' | 'pages' | 'color'
> {
  readonly tenant: string;
}

/** A program that `run` started. Its thread, its allocation and its cgroup share its name. */
export interface Run {
  readonly tenant: string;
  readonly name: string;
}

/** Leaves out a thread whose namesake among the allocations is on another, as `run` made neither. */
export function runsOn({ tenants }: Host): Run[] {
  return inKeyOrder(tenants).flatMap(({ name: tenant, threads, allocations }) =>
    [...threads.keys()]
      .filter(
        (name) => name.startsWith(RUN_PREFIX) && (allocations.get(name)?.thread ?? name) === name,
      )
      .sort()
      .map((name) => ({ tenant, name })),
  );
}

/** Those of `run`, and those whose workload is known to be their tenant's, oldest first. */
export function workloadAllocationsOn(host: Host): WorkloadAllocation[] {
  const find = (tenant: string, name: string): WorkloadAllocation[] => {
    const found = host.tenants.get(tenant)?.allocations.get(name);
    if (!found) return [];
    const { pieces, offset, pages, color, ...allocation } = found;
    return [{ tenant, ...allocation }];
  };
  const named = [...host.indexes.byWorkload.keys()]
    .flatMap(({ tenant, allocation }) => find(tenant, allocation))
    .filter(({ basis }) => basis);
  const ofRuns = runsOn(host)
    .flatMap(({ tenant, name }) => find(tenant, name))
    .filter(({ basis }) => !basis);
  return [...named, ...ofRuns].sort((a, b) => a.grantedAt - b.grantedAt);
}
