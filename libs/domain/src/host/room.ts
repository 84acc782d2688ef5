import { largestInCells } from '../placement/cells.js';
import type { Supply } from '../placement/demand.js';
import {
  countPages,
  domainsOf,
  type PageCounts,
  pagesOn,
  type Pool,
  type PoolCounts,
  poolsOf,
  totalPages,
} from '../values/page-counts.js';
import { domainOfPool, poolOf } from '../values/pool.js';
import type { Domain, Geometry, Host, HostSizes, Request, Tenant } from './state.js';

/** The parts of a host and of a tenant that room depends on. */
export type Capacity = Pick<Host, 'pageSize' | 'domains' | 'usedByPool' | 'earmarked' | 'outside'>;
export type TenantUse = Pick<Tenant, 'quota' | 'usedByPool'>;

/** A domain's pools: the ordinary one, then the huge ones. */
export function poolsOn({ id, hugePages = [] }: Pick<Domain, 'id' | 'hugePages'>): Pool[] {
  return [id, ...hugePages.map(({ size }) => poolOf(id, size))];
}

/** How many of the host's pages make one of a request's. */
export function unitOf(
  { pageSize }: Pick<Host, 'pageSize'>,
  { hugePages = pageSize }: Geometry,
): number {
  return hugePages / pageSize;
}

/** The smallest part of a request that one domain could hold. */
export function leastPartOf(
  host: Pick<Host, 'pageSize'>,
  request: Pick<Request, 'pages' | 'cells' | 'hugePages'>,
): number {
  const unit = unitOf(host, request);
  return request.cells === undefined
    ? unit
    : unit * Math.floor(request.pages / unit / request.cells);
}

/** Zero for a pool that the host does not have. */
export function poolSize({ domains, pageSize }: HostSizes, pool: Pool): number {
  const { id = 0, pages = 0, hugePages = [] } = domains.get(domainOfPool(pool)) ?? {};
  let ordinary = pages;
  for (const { size, count } of hugePages) {
    const huge = count * (size / pageSize);
    if (pool !== id && pool === poolOf(id, size)) return huge;
    ordinary -= huge;
  }
  return pool === id ? ordinary : 0;
}

/** What a pool can give while nothing runs outside the ledger. */
export function grantablePages(host: HostSizes, pool: Pool): number {
  return poolSize(host, pool) - reserveOf(host, pool);
}

function reserveOf({ domains }: HostSizes, pool: Pool): number {
  return typeof pool === 'number' ? (domains.get(pool)?.systemReserve ?? 0) : 0;
}

/** Zero for an overcommitted pool. Outside use counts against the system's reserve first. */
export function freePages(host: Capacity, pool: Pool): number {
  const withheld = Math.max(reserveOf(host, pool), pagesOn(host.outside, pool));
  return Math.max(0, poolSize(host, pool) - withheld - pagesOn(host.usedByPool, pool));
}

export function unusedReservation({ quota, usedByPool }: TenantUse, pool: Pool): number {
  return Math.max(0, pagesOn(quota.reservations, pool) - pagesOn(usedByPool, pool));
}

export function unusedReservations(tenant: TenantUse): PoolCounts {
  return countPages(poolsOf(tenant.quota.reservations), (pool) => unusedReservation(tenant, pool));
}

/** The free pages that other tenants' reservations leave. */
export function unreservedPages(host: Capacity, tenant: TenantUse, pool: Pool): number {
  const keptForOthers = pagesOn(host.earmarked, pool) - unusedReservation(tenant, pool);
  return Math.max(0, freePages(host, pool) - keptForOthers);
}

export function roomOn(host: Capacity, tenant: TenantUse, pool: Pool): number {
  return Math.min(unreservedPages(host, tenant, pool), roomUnderPoolLimit(tenant, pool));
}

/** The room that the pool would have if nothing were held, reserved or used outside. */
export function ceilingOn(host: Capacity, tenant: TenantUse, pool: Pool): number {
  return Math.min(grantablePages(host, pool), tenant.quota.domainLimits[pool] ?? Infinity);
}

export function roomUnderPoolLimit({ quota, usedByPool }: TenantUse, pool: Pool): number {
  return Math.max(0, (quota.domainLimits[pool] ?? Infinity) - pagesOn(usedByPool, pool));
}

export function roomUnderLimit({ quota, usedByPool }: TenantUse): number {
  return quota.limit === undefined ? Infinity : Math.max(0, quota.limit - totalPages(usedByPool));
}

/** A tenant's room in every pool of a mask, the total limit aside. */
export function roomByPool(host: Capacity, tenant: TenantUse, mask: readonly number[]): PoolCounts {
  const pools = mask.flatMap((id) => poolsOn(host.domains.get(id) ?? { id }));
  return countPages(pools, (pool) => roomOn(host, tenant, pool));
}

/** The largest request of a geometry that domains with this room, and a total limit, allow. */
export function largestIn(
  host: HostSizes,
  rooms: readonly number[],
  geometry: Geometry,
  limit = Infinity,
): number {
  const { cells } = geometry;
  const unit = unitOf(host, geometry);
  const room =
    cells === undefined
      ? rooms.reduce((sum, each) => sum + each, 0)
      : largestInCells(rooms, cells, unit);
  const units = Math.floor(Math.min(room, limit) / unit);
  return units < (cells ?? 1) ? 0 : units * unit;
}

/** The largest request that would be granted now over a mask. */
export function largestFit(
  host: Capacity,
  tenant: TenantUse,
  mask: readonly number[],
  geometry: Geometry = {},
): number {
  const rooms = mask.map((id) => roomOn(host, tenant, poolOf(id, geometry.hugePages)));
  return largestIn(host, rooms, geometry, roomUnderLimit(tenant));
}

/** The largest request that waiting could ever get over a mask. */
export function largestEverFit(
  host: Capacity,
  tenant: TenantUse,
  mask: readonly number[],
  geometry: Geometry = {},
): number {
  const ceilings = mask.map((id) => ceilingOn(host, tenant, poolOf(id, geometry.hugePages)));
  return largestIn(host, ceilings, geometry, tenant.quota.limit);
}

export function supplyOf(
  host: Capacity,
  tenant: TenantUse,
  mask: readonly number[],
  { hugePages }: Geometry = {},
): Supply[] {
  return mask.map((id) => {
    const pool = poolOf(id, hugePages);
    const minFree = hugePages === undefined ? (host.domains.get(id)?.minFree ?? 0) : 0;
    return { room: roomOn(host, tenant, pool), free: freePages(host, pool), minFree };
  });
}

/** Pages that lie outside the tenant's partition, until they are migrated. */
export function strandedPages(tenant: Pick<Tenant, 'domainset'>, held: PageCounts): PageCounts {
  const { mask } = tenant.domainset;
  return countPages(domainsOf(held), (id) => (mask.includes(id) ? 0 : pagesOn(held, id)));
}
