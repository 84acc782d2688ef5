import {
  type Allocation,
  domainOfCpu,
  governanceOf,
  heldRanges,
  heldUpBy,
  type Host,
  isOverdue,
  largestEverFit,
  offerTo,
  largestFit,
  type MemoryObject,
  type PageCounts,
  type PageRange,
  type PolicySource,
  type Request,
  strandedPages,
  type Tenant,
  type Thread,
  totalPages,
  type Waiter,
} from '@domainset/domain';

interface OfTenant {
  readonly host: string;
  readonly tenant: string;
  readonly pageSize: number;
}

export interface ThreadView extends OfTenant {
  readonly thread: string;
  readonly cpu?: number;
  /** The domain of its CPU. */
  readonly local?: number;
  /** Its own, or else the tenant's. */
  readonly domainset: string;
  readonly inherited: boolean;
}

export interface ObjectView extends OfTenant {
  readonly object: string;
  readonly stride: number;
  readonly color: number;
  /** Absent if the allocating thread's applies. */
  readonly domainset?: string;
  /** Pages held or queued. */
  readonly claimed: number;
  /** The default offset of its next allocation. */
  readonly end: number;
}

export interface AllocationView
  extends OfTenant, Request, Pick<Allocation, 'changedAt' | 'pending' | 'stayed' | 'obstacle'> {
  readonly status: 'granted';
  readonly grantedAt: number;
  /** When its lease ends. */
  readonly expiresAt?: string;
  /** That time has passed: the host's next decision ends it, and it cannot be renewed. */
  readonly overdue?: true;
  /** The domainset that it was last placed under. */
  readonly domainset?: string;
  /** Of the `pages` that it spans, those that it still holds. */
  readonly held: number;
  readonly ranges: readonly PageRange[];
  readonly placement: PageCounts;
  readonly stranded: PageCounts;
}

export interface WaiterView extends OfTenant, Waiter {
  readonly status: 'queued';
  /** The domainset that governs it now. */
  readonly domainset: string;
  readonly source: PolicySource;
  /** How many more pages would have to come free. */
  readonly short: number;
  /** A limit, mask or size has changed so that waiting can no longer help. */
  readonly neverFits: boolean;
  /** The revision that queued an older waiter for which the host's patience keeps memory. */
  readonly heldUpBy?: number;
  /** Its timeout has passed: the host's next decision cancels it. */
  readonly overdue?: true;
}

function ownerOf(host: Host, tenant: Tenant): OfTenant {
  return { host: host.name, tenant: tenant.name, pageSize: host.pageSize };
}

export function viewThread(host: Host, tenant: Tenant, thread: Thread): ThreadView {
  const { name, cpu, domainset } = thread;
  return {
    ...ownerOf(host, tenant),
    thread: name,
    cpu,
    local: domainOfCpu(host, cpu),
    domainset: (domainset ?? tenant.domainset).text,
    inherited: domainset === undefined,
  };
}

export function viewObject(host: Host, tenant: Tenant, object: MemoryObject): ObjectView {
  const { name, stride, color, domainset, claims, end } = object;
  return {
    ...ownerOf(host, tenant),
    object: name,
    stride,
    color,
    domainset: domainset?.text,
    claimed: claims.valuesArray().reduce((sum, { pages }) => sum + pages, 0),
    end,
  };
}

export function viewAllocation(
  host: Host,
  tenant: Tenant,
  allocation: Allocation,
  time?: string,
): AllocationView {
  const { pieces, ...request } = allocation;
  return {
    ...ownerOf(host, tenant),
    ...request,
    status: 'granted',
    domainset: pieces[0]?.layout.domainset,
    held: totalPages(allocation.placement),
    ranges: heldRanges(allocation),
    stranded: strandedPages(tenant, allocation.placement),
    overdue: isOverdue(allocation.expiresAt, time) || undefined,
  };
}

export function viewWaiter(host: Host, tenant: Tenant, waiter: Waiter, time?: string): WaiterView {
  const offer = offerTo(host, tenant, waiter, time);
  const { domainset, source } = governanceOf(tenant, waiter);
  return {
    ...ownerOf(host, tenant),
    ...waiter,
    status: 'queued',
    domainset: domainset.text,
    source,
    short: Math.max(0, waiter.pages - largestFit(offer, tenant, domainset.mask, waiter)),
    neverFits: waiter.pages > largestEverFit(host, tenant, domainset.mask, waiter),
    heldUpBy: heldUpBy(offer, domainset.mask, waiter),
    overdue: isOverdue(waiter.expiresAt, time) || undefined,
  };
}
