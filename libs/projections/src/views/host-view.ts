import {
  countPages,
  type Domain,
  formatSysctl,
  freePages,
  type Host,
  inKeyOrder,
  type Observation,
  type PageCounts,
  pagesOn,
  type Quota,
  roomOn,
  strandedPages,
  type Tenant,
  totalPages,
} from '@domainset/domain';
import type { ReplayedHost } from '../states/replayed-host.js';

/** A host without its threads, objects and allocations. Sizes count pages. */
export interface HostView {
  readonly host: string;
  readonly revision: number;
  /** That of the last event. */
  readonly time: string;
  readonly status: Host['status'];
  readonly pageSize: number;
  readonly domains: readonly DomainView[];
  readonly tenants: readonly TenantView[];
  readonly observation?: Observation;
}

export interface DomainView extends Domain {
  readonly used: number;
  readonly free: number;
  /** The part of `free` that is kept for reservations. */
  readonly earmarked: number;
  /** Free memory is below the watermark. */
  readonly low?: true;
  /** By how much use exceeds the size of a domain that shrank. */
  readonly overCapacity?: number;
}

export interface TenantView extends Quota {
  readonly host: string;
  readonly tenant: string;
  readonly pageSize: number;
  readonly domainset: string;
  readonly sysctl: string;
  /** The sum of `used`. */
  readonly pages: number;
  readonly used: PageCounts;
  /** What each domain of the partition could still give it, the total limit aside. */
  readonly room: PageCounts;
  readonly stranded: PageCounts;
  readonly counts: Readonly<Record<'threads' | 'objects' | 'allocations' | 'waiters', number>>;
}

export function viewHost({ state, time }: Pick<ReplayedHost, 'state' | 'time'>): HostView {
  const { name, revision, status, pageSize, observation } = state;
  return {
    host: name,
    revision,
    time,
    status,
    pageSize,
    domains: [...state.domains.values()].map((domain) => viewDomain(state, domain)),
    tenants: inKeyOrder(state.tenants).map((tenant) => viewTenant(state, tenant)),
    observation,
  };
}

function viewDomain(host: Host, { id, pages, minFree, cpus, distances }: Domain): DomainView {
  const used = pagesOn(host.used, id);
  const free = freePages(host, id);
  return {
    id,
    pages,
    used,
    free,
    earmarked: pagesOn(host.earmarked, id),
    minFree,
    cpus,
    distances,
    low: free < minFree ? true : undefined,
    overCapacity: used > pages ? used - pages : undefined,
  };
}

export function viewTenant(host: Host, tenant: Tenant): TenantView {
  const { domainset, quota, used, threads, objects, allocations, waiters } = tenant;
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
    room: countPages(domainset.mask, (id) => roomOn(host, tenant, id)),
    stranded: strandedPages(tenant, used),
    counts: {
      threads: threads.size,
      objects: objects.size,
      allocations: allocations.size,
      waiters: waiters.size,
    },
  };
}
