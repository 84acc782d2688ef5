import {
  type Allocation,
  domainsOf,
  exactBytes,
  governanceOf,
  type Host,
  inKeyOrder,
  MAIN_THREAD,
  type Tenant,
  totalPages,
} from '@domainset/domain';
import type { Part } from './trial.js';

/** Allocations that must stay on one host: those of a workload, an object or a thread. */
export interface Load {
  readonly tenant: string;
  readonly workload?: string;
  readonly allocations: readonly string[];
  readonly bytes: number;
}

export interface MovableLoad {
  readonly load: Load;
  /** The requests that it would make on another host: those with cells first, then by size. */
  readonly parts: readonly Part[];
}

/** Everything that a host holds, the largest first. */
export function loadsOf(host: Host): MovableLoad[] {
  return inKeyOrder(host.tenants)
    .flatMap((tenant) => groupsOf(tenant).map((group) => loadOf(host, tenant, group)))
    .sort((a, b) => b.load.bytes - a.load.bytes);
}

function groupsOf(tenant: Tenant): Allocation[][] {
  const groups = new Map<string, Allocation[]>();
  for (const allocation of inKeyOrder(tenant.allocations)) {
    const key = groupKeyOf(allocation);
    if (!groups.get(key)?.push(allocation)) groups.set(key, [allocation]);
  }
  return [...groups.values()];
}

function groupKeyOf({ workload, thread, object, allocation }: Allocation): string {
  if (workload !== undefined) return `workload ${workload}`;
  if (object !== undefined) return `object ${object}`;
  return thread === MAIN_THREAD ? `allocation ${allocation}` : `thread ${thread}`;
}

function loadOf({ pageSize }: Host, tenant: Tenant, group: readonly Allocation[]): MovableLoad {
  const sized = group
    .map((allocation) => ({
      bytes: totalPages(allocation.placement) * pageSize,
      cells: cellsOf(tenant, allocation),
      allocation,
    }))
    .sort((a, b) => Number(!a.cells) - Number(!b.cells) || b.bytes - a.bytes);
  return {
    load: {
      tenant: tenant.name,
      workload: group[0]?.workload,
      allocations: group.map(({ allocation }) => allocation),
      bytes: sized.reduce((sum, { bytes }) => sum + bytes, 0),
    },
    parts: sized.map(({ bytes, cells, allocation: { hugePages, choose } }) => ({
      size: exactBytes(bytes),
      hugePages: hugePages === undefined ? undefined : exactBytes(hugePages),
      cells,
      choose,
    })),
  };
}

/** Domain ids differ between hosts, so an allocation bound to one domain asks for one cell. */
function cellsOf(tenant: Tenant, allocation: Allocation): number | undefined {
  if (allocation.cells !== undefined) return domainsOf(allocation.placement).length;
  const { source, domainset } = governanceOf(tenant, allocation);
  return source !== 'tenant' && domainset.mask.length === 1 ? 1 : undefined;
}
