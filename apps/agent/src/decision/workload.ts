import type { WorkloadAllocation } from '@domainset/analysis';
import {
  addPages,
  byPool,
  domainsOf,
  formatBytes,
  type Free,
  pagesOn,
  LIMITS,
  NO_PAGES,
  type PoolCounts,
  storable,
  totalPages,
  usablePages,
} from '@domainset/domain';
import type { KernelState, Policy, Snapshot, TrackedWorkload } from './snapshot.js';

/** After the kernel has refused something, it is not tried again for this long. */
const RETRY_SECONDS = 300;

/** A tracked workload beside what the ledger says of it. */
export interface Workload extends TrackedWorkload {
  /** Its name as the ledger has it. */
  readonly label: string;
  readonly grants: readonly WorkloadAllocation[];
  /** Allocations that are meant for it, and that no start is attached to. */
  readonly unattached: readonly WorkloadAllocation[];
  readonly policy: Policy;
}

export type RunningWorkload = Workload & { readonly kernel: KernelState };

export function workloadsIn({ ledger, workloads }: Snapshot): Workload[] {
  const byKey = new Map<string, WorkloadAllocation[]>();
  for (const each of ledger.allocations) {
    const key = each.instance ?? each.workload ?? each.allocation;
    byKey.set(key, [...(byKey.get(key) ?? []), each]);
  }
  return workloads.map((tracked) => {
    const { manager, id, instance, workload } = tracked.record;
    const label = stored(workload);
    const owner = manager === 'run' ? undefined : ledger.ruleFor(workload);
    const { terms } = tracked.record;
    const { hugePages, cells, choose } = owner?.rule ?? {};
    const hasOwnSize = terms.keepsOwnSize && terms.size !== undefined && hugePages === undefined;
    const size = hasOwnSize ? undefined : owner?.rule.size;
    const domainset = terms.isPlacedByManager
      ? undefined
      : (tracked.record.domainset ?? owner?.rule.domainset);
    const isOwned = owner !== undefined && !terms.isGroup;
    const isEnforced =
      isOwned && tracked.isConnected && !terms.isPlacedByManager && ledger.view.mode !== 'watch';
    return {
      ...tracked,
      label,
      grants: byKey.get(instance) ?? [],
      unattached: byKey.get(manager === 'run' ? id : label) ?? [],
      policy: isOwned
        ? { tenant: owner.tenant, isEnforced, size, domainset, hugePages, cells, choose }
        : { isEnforced },
    };
  });
}

export function stored(workload: string): string {
  return storable(workload, LIMITS.workloadLength);
}

export function isSamePolicy(a: Policy | undefined, b: Policy): boolean {
  const keys = ['isEnforced', 'tenant', 'size', 'domainset', 'hugePages', 'cells'] as const;
  return a !== undefined && keys.every((key) => a[key] === b[key]);
}

/** It is held to its domains and to a size, so it cannot take another's memory. */
export function isConfined({ record: { set, terms } }: Workload): boolean {
  return set?.domains !== undefined && (set.limit !== undefined || terms.guest !== undefined);
}

/** The domains of its grants, without those that a move has left. */
export function homeOf(grants: readonly WorkloadAllocation[]): number[] {
  return domainsOf(grants.map(usablePages).reduce(addPages, NO_PAGES));
}

export function chargedBy(grants: readonly WorkloadAllocation[]): PoolCounts {
  return grants.map((each) => byPool(each.placement, each.hugePages)).reduce(addPages, NO_PAGES);
}

/** The grants that its size counts against. Huge pages are outside a cgroup's limit. */
export function sizedGrants({ grants, record }: Workload): WorkloadAllocation[] {
  return grants.filter(({ hugePages }) => hugePages === undefined || record.terms.guest);
}

export function sizeOf(grants: readonly WorkloadAllocation[]): number {
  return grants.reduce((sum, each) => sum + totalPages(usablePages(each)), 0);
}

/** `asOf` keeps a late command from freeing a later grant of the same name. */
export function freeing(
  grants: readonly WorkloadAllocation[],
  { ledger: { view } }: Snapshot,
): Free[] {
  const { host, revision: asOf } = view;
  return grants.map(({ tenant, allocation }) => ({ type: 'Free', host, tenant, allocation, asOf }));
}

/** Whether this goal has failed, and nothing has happened since that could make it succeed. */
export function isHeldBack(
  { record: { failure } }: Workload,
  goal: string,
  snapshot: Snapshot,
): boolean {
  if (failure?.goal !== goal) return false;
  return failure.code === undefined
    ? snapshot.now - failure.at < RETRY_SECONDS
    : snapshot.ledger.view.revision <= failure.revision;
}

/** Why a limit may not be set, if it is below what the workload holds. */
export function dangerOf(
  limit: number,
  { held }: KernelState,
  pageSize: number,
): string | undefined {
  const bytes = domainsOf(held).reduce((sum, id) => sum + pagesOn(held, id), 0) * pageSize;
  return bytes > limit
    ? `It holds ${formatBytes(bytes)}, so a limit of ${formatBytes(limit)} would get it killed.`
    : undefined;
}

/** Sizes this close are one size, rounded to the ledger's pages or to the kernel's. */
export function isSameSize(a: number, b: number, pageSize: number): boolean {
  return Math.abs(a - b) < Math.max(pageSize, 2 ** 16);
}

export function isSameList(a: readonly number[], b: readonly number[]): boolean {
  return a.length === b.length && a.every((id, index) => id === b[index]);
}
