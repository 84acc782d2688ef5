import type { Supply } from '../placement/place.js';
import {
  countPages,
  domainsOf,
  type PageCounts,
  pagesOn,
  totalPages,
} from '../values/page-counts.js';
import type { Host, Tenant } from './state.js';

/** The parts of a host and of a tenant that room depends on. */
export type Capacity = Pick<Host, 'domains' | 'used' | 'earmarked'>;
export type Share = Pick<Tenant, 'quota' | 'used'>;

/** Zero, not negative, for a domain that shrank below its use. */
export function freePages(host: Capacity, domain: number): number {
  return Math.max(0, (host.domains.get(domain)?.pages ?? 0) - pagesOn(host.used, domain));
}

export function unusedReservation({ quota, used }: Share, domain: number): number {
  return Math.max(0, pagesOn(quota.reservations, domain) - pagesOn(used, domain));
}

export function unusedReservations(tenant: Share): PageCounts {
  return countPages(domainsOf(tenant.quota.reservations), (id) => unusedReservation(tenant, id));
}

/** The free pages that other tenants' reservations leave. */
export function unreservedPages(host: Capacity, tenant: Share, domain: number): number {
  const keptForOthers = pagesOn(host.earmarked, domain) - unusedReservation(tenant, domain);
  return Math.max(0, freePages(host, domain) - keptForOthers);
}

export function roomOn(host: Capacity, tenant: Share, domain: number): number {
  const underLimit = (tenant.quota.domainLimits[domain] ?? Infinity) - pagesOn(tenant.used, domain);
  return Math.max(0, Math.min(unreservedPages(host, tenant, domain), underLimit));
}

/** The room that the domain would have if nothing were held or reserved. */
export function ceilingOn(host: Capacity, tenant: Share, domain: number): number {
  const pages = host.domains.get(domain)?.pages ?? 0;
  return Math.min(pages, tenant.quota.domainLimits[domain] ?? Infinity);
}

export function roomUnderLimit({ quota, used }: Share): number {
  return quota.limit === undefined ? Infinity : Math.max(0, quota.limit - totalPages(used));
}

/** The largest request that would be granted now over a mask. */
export function largestFit(host: Capacity, tenant: Share, mask: readonly number[]): number {
  const room = mask.reduce((sum, id) => sum + roomOn(host, tenant, id), 0);
  return Math.min(room, roomUnderLimit(tenant));
}

/** The largest request that waiting could ever get over a mask. */
export function largestEverFit(host: Capacity, tenant: Share, mask: readonly number[]): number {
  const ceiling = mask.reduce((sum, id) => sum + ceilingOn(host, tenant, id), 0);
  return Math.min(ceiling, tenant.quota.limit ?? Infinity);
}

export function supplyOf(host: Capacity, tenant: Share, mask: readonly number[]): Supply[] {
  return mask.map((id) => ({
    room: roomOn(host, tenant, id),
    free: freePages(host, id),
    minFree: host.domains.get(id)?.minFree ?? 0,
  }));
}

/** Pages that lie outside the tenant's partition, until they are migrated. */
export function strandedPages(tenant: Pick<Tenant, 'domainset'>, held: PageCounts): PageCounts {
  const { mask } = tenant.domainset;
  return countPages(domainsOf(held), (id) => (mask.includes(id) ? 0 : pagesOn(held, id)));
}
