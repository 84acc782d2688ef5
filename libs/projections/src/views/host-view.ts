import {
  type Capacity,
  countPages,
  type Cursor,
  type Domain,
  farDomains,
  formatSysctl,
  freePages,
  grantablePages,
  guardOf,
  type Host,
  type HugePool,
  inKeyOrder,
  MAIN_THREAD,
  nextExpiryOf,
  type Observation,
  type PageCounts,
  pagesOn,
  type PoolCounts,
  poolOf,
  poolsOn,
  type Quota,
  roomByPool,
  type Settings,
  strandedPages,
  type Tenant,
  totalPages,
  type WorkloadRule,
} from '@domainset/domain';
import type { ReplayedHost } from '../states/replayed-host.js';

/** A host without its threads, objects and allocations. Sizes count pages. */
export interface HostView extends Settings {
  readonly host: string;
  readonly revision: number;
  /** That of the last event. */
  readonly time: string;
  readonly status: Host['status'];
  readonly pageSize: number;
  readonly domains: readonly DomainView[];
  readonly tenants: readonly TenantView[];
  readonly observation?: Observation;
  /** When its first lease or wait runs out. */
  readonly nextExpiry?: string;
  /** That time has passed, so these figures count what the host's next decision will end. */
  readonly overdue?: true;
  /** The color of its next object. Hidden from tenants, since it counts everyone's requests. */
  readonly nextColor?: number;
}

/** Its figures count huge pages. */
export interface HugePoolView extends HugePool {
  readonly used: number;
  readonly earmarked?: number;
  readonly outside?: number;
}

export interface DomainView extends Domain {
  /** In all of its pools. */
  readonly used: number;
  /** In its ordinary pool, less the system's reserve or outside use. */
  readonly free: number;
  readonly hugePages: readonly HugePoolView[];
  /** Ordinary memory that is in use and that no grant covers. */
  readonly outside?: number;
  /** It has no CPUs of its own. */
  readonly far?: true;
  /** The part of `free` that is kept for reservations. */
  readonly earmarked: number;
  /** Free memory is below the watermark. */
  readonly low?: true;
  /** By how much use exceeds its pools, after one shrank or a workload was adopted. */
  readonly overCapacity?: number;
}

export interface TenantView extends Quota {
  readonly host: string;
  readonly tenant: string;
  readonly pageSize: number;
  readonly domainset: string;
  /** Empty if FreeBSD cannot express the domainset. */
  readonly sysctl: string;
  /** The sum of `used`. */
  readonly pages: number;
  readonly used: PageCounts;
  readonly usedByPool: PoolCounts;
  /** What each pool of the partition could still give it, the total limit aside. */
  readonly room: PoolCounts;
  readonly workloads?: readonly WorkloadRule[];
  readonly stranded: PageCounts;
  /** What its main thread has of its own, which decides a request that names no other. */
  readonly main: { readonly domainset?: string; readonly cpu?: number; readonly cursor?: Cursor };
  readonly counts: Readonly<Record<'threads' | 'objects' | 'allocations' | 'waiters', number>>;
}

export function viewHost({ state, time }: Pick<ReplayedHost, 'state' | 'time'>): HostView {
  const { name, revision, status, pageSize, observation } = state;
  const far = farDomains(state.domains);
  return {
    host: name,
    revision,
    time,
    status,
    pageSize,
    ...state.settings,
    guard: guardOf(state.settings),
    domains: [...state.domains.values()].map((domain) => viewDomain(state, domain, far)),
    tenants: inKeyOrder(state.tenants).map((tenant) => viewTenant(state, tenant)),
    observation,
    nextExpiry: nextExpiryOf(state),
    nextColor: state.objectsMade,
  };
}

function viewDomain(host: Host, domain: Domain, far: readonly number[]): DomainView {
  const { id, pages, minFree, cpus, distances, systemReserve, devices, hugePages = [] } = domain;
  const free = freePages(host, id);
  const over = countPages(poolsOn(domain), (pool) =>
    Math.max(0, pagesOn(host.usedByPool, pool) - grantablePages(host, pool)),
  );
  return {
    id,
    pages,
    used: pagesOn(host.used, id),
    free,
    earmarked: pagesOn(host.earmarked, id),
    minFree,
    cpus,
    distances,
    hugePages: hugePages.map((pool) => viewHugePool(host, id, pool)),
    systemReserve,
    outside: host.outside[id],
    devices,
    far: far.includes(id) || undefined,
    low: free < minFree ? true : undefined,
    overCapacity: totalPages(over) || undefined,
  };
}

export function viewHugePool(
  host: Omit<Capacity, 'domains'>,
  domain: number,
  { size, count }: HugePool,
): HugePoolView {
  const counted = (counts: PoolCounts): number =>
    (pagesOn(counts, poolOf(domain, size)) * host.pageSize) / size;
  return {
    size,
    count,
    used: counted(host.usedByPool),
    earmarked: counted(host.earmarked) || undefined,
    outside: counted(host.outside) || undefined,
  };
}

export function viewTenant(host: Host, tenant: Tenant): TenantView {
  const { domainset, quota, used, threads, objects, allocations, waiters } = tenant;
  const main = threads.get(MAIN_THREAD);
  return {
    host: host.name,
    tenant: tenant.name,
    pageSize: host.pageSize,
    domainset: domainset.text,
    sysctl: formatSysctl(domainset),
    limit: quota.limit,
    domainLimits: quota.domainLimits,
    reservations: quota.reservations,
    pages: totalPages(used),
    used,
    usedByPool: tenant.usedByPool,
    room: roomByPool(host, tenant, domainset.mask),
    workloads: host.rules.get(tenant.name),
    stranded: strandedPages(tenant, used),
    main: { domainset: main?.domainset?.text, cpu: main?.cpu, cursor: main?.cursor },
    counts: {
      threads: threads.size,
      objects: objects.size,
      allocations: allocations.size,
      waiters: waiters.size,
    },
  };
}
