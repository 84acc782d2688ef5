import {
  type Allocation,
  compareText,
  countPages,
  domainsOf,
  type Host,
  type PageCounts,
  pagesOn,
  poolOf,
  type Tenant,
  totalPages,
  unusedReservation,
} from '@domainset/domain';
import type { HolderThen, ReservationThen } from './explanation.js';

const MOST_HOLDERS = 20;

/** The pools of one page size on some domains. */
interface PoolScope {
  readonly domains: readonly number[];
  readonly hugePages?: number;
}

/** The tenants that held most of the given pools. With `only`, just that tenant. */
export function holdersOf(
  host: Host,
  { domains, hugePages }: PoolScope,
  only?: string,
): HolderThen[] {
  const there = (counts: PageCounts): number =>
    domains.reduce((sum, id) => sum + pagesOn(counts, id), 0);
  const weigh = (allocation: Allocation): number =>
    allocation.hugePages === hugePages ? there(allocation.placement) : 0;
  const usedBy = ({ used, usedByPool }: Tenant): PageCounts =>
    countPages(domainsOf(used), (id) => pagesOn(usedByPool, poolOf(id, hugePages)));
  return [...host.tenants.values()]
    .filter(({ name }) => name === (only ?? name))
    .map((tenant) => ({ tenant, used: usedBy(tenant) }))
    .filter(({ used }) => there(used) > 0)
    .sort((a, b) => there(b.used) - there(a.used) || compareText(a.tenant.name, b.tenant.name))
    .slice(0, MOST_HOLDERS)
    .map(({ tenant, used }) => ({ tenant: tenant.name, used, largest: largestOf(tenant, weigh) }));
}

/** Other tenants' largest unused reservations in the given pools. */
export function reservationsOn(
  host: Host,
  { domains, hugePages }: PoolScope,
  asker: string,
): ReservationThen[] {
  return [...host.tenants.values()]
    .filter(({ name }) => name !== asker)
    .map((tenant) => ({
      tenant: tenant.name,
      reserved: countPages(domains, (id) =>
        pagesOn(tenant.quota.reservations, poolOf(id, hugePages)),
      ),
      unused: countPages(domains, (id) => unusedReservation(tenant, poolOf(id, hugePages))),
    }))
    .filter(({ unused }) => totalPages(unused) > 0)
    .sort((a, b) => totalPages(b.unused) - totalPages(a.unused) || compareText(a.tenant, b.tenant))
    .slice(0, MOST_HOLDERS);
}

/** The largest allocation. The oldest wins a tie. */
function largestOf(tenant: Tenant, weigh: (held: Allocation) => number): HolderThen['largest'] {
  let largest: HolderThen['largest'];
  for (const held of tenant.allocations.values()) {
    const { allocation, grantedAt } = held;
    const pages = weigh(held);
    const lead = largest ? pages - largest.pages || largest.grantedAt - grantedAt : 1;
    if (lead > 0) largest = { allocation, pages, grantedAt };
  }
  return largest;
}
