import {
  type Amount,
  defaultStride,
  describeDenial,
  distancesOn,
  domainsetOf,
  domainsOf,
  type ErrorCode,
  isRefusal,
  largestFit,
  LIMITS,
  MAIN_THREAD,
  type PageCounts,
  pagesOn,
  place,
  shortageOf,
  supplyOf,
  toPages,
  totalPages,
} from '@domainset/domain';
import { capacityOf, type HostView, type TenantView } from '@domainset/projections';
import type { MainThread } from './main-thread.js';

/** Sizes count pages. */
interface OnHost {
  readonly host: string;
  readonly revision: number;
  readonly pageSize: number;
  /** The largest request that it would grant. */
  readonly largest: number;
}

export interface HostFit extends OnHost {
  /** The one that would govern: the main thread's if it has one, else the tenant's. */
  readonly domainset: string;
  readonly placement: PageCounts;
  /** The room left in the mask afterwards, the total limit aside. */
  readonly roomLeft: number;
  /** The pages that would miss the preferred domain, or under first-touch that of the CPU. */
  readonly spilled: number;
  /** The mean distance to the pages, from that domain or else from the one with most of them. */
  readonly distance: number;
}

export interface HostMisfit extends OnHost {
  readonly code: ErrorCode;
  readonly message: string;
}

/** ACPI's usual figures, for a host that gives no distances. */
const LOCAL_DISTANCE = 10;
const REMOTE_DISTANCE = 20;

/** What Allocate would do, by the domain's own rules of room, placement and denial. */
export function fitOn(
  view: HostView,
  tenant: TenantView,
  main: MainThread,
  size: Amount,
): HostFit | HostMisfit {
  const { host, revision, pageSize } = view;
  const capacity = capacityOf(view);
  const share = {
    quota: tenant,
    usedByPool: tenant.usedByPool,
    domainset: domainsetOf(tenant.domainset),
  };
  const domainset = domainsetOf(main.domainset);
  const isFull = tenant.counts.allocations + tenant.counts.waiters >= LIMITS.allocationsPerTenant;
  const largest = isFull || view.draining ? 0 : largestFit(capacity, share, domainset.mask);
  const onHost = { host, revision, pageSize, largest };

  const pages = toPages(size, pageSize);
  if (isRefusal(pages)) return { ...onHost, code: pages.code, message: pages.message };
  if (view.draining) {
    return { ...onHost, code: 'EBUSY', message: `${host} is draining, and takes no new requests.` };
  }
  if (isFull) {
    const message = `${tenant.tenant} is at the limit of allocations on ${host}. Free some first.`;
    return { ...onHost, code: 'E2BIG', message };
  }
  const supply = supplyOf(capacity, share, domainset.mask);
  const demand = {
    ...main,
    domainset,
    offset: 0,
    pages,
    stride: defaultStride(pageSize),
    fallback: view.fallback,
    distance: distancesOn(capacity),
  };
  const placement = pages <= largest ? place(demand, supply)?.placement : undefined;
  if (!placement) {
    const shortage = shortageOf(capacity, share, { domainset, pages, never: false });
    const facts = {
      ...shortage,
      source: main.source,
      thread: MAIN_THREAD,
      tenant: tenant.tenant,
      pages,
      pageSize,
      domainset: domainset.text,
    };
    return { ...onHost, code: shortage.code, message: describeDenial(host, facts) };
  }
  const home = domainset.policy === 'first-touch' ? main.local : domainset.prefer;
  return {
    ...onHost,
    domainset: domainset.text,
    placement,
    roomLeft: supply.reduce((sum, { room }) => sum + room, 0) - pages,
    spilled: home === undefined ? 0 : pages - pagesOn(placement, home),
    distance: meanDistance(view, placement, home ?? fullestOf(placement)),
  };
}

function fullestOf(placement: PageCounts): number {
  return domainsOf(placement).reduce((best, id) =>
    pagesOn(placement, id) > pagesOn(placement, best) ? id : best,
  );
}

function meanDistance({ domains }: HostView, placement: PageCounts, from: number): number {
  const row = domains.find(({ id }) => id === from)?.distances;
  const sum = domains.reduce((total, { id }, index) => {
    const distance = row?.[index] ?? (id === from ? LOCAL_DISTANCE : REMOTE_DISTANCE);
    return total + distance * pagesOn(placement, id);
  }, 0);
  return Math.round((10 * sum) / totalPages(placement)) / 10;
}
