import { compareText, type Host, type PageCounts, pagesOn, type Tenant } from '@domainset/domain';
import type { HolderThen } from './explanation.js';

const MOST_HOLDERS = 20;

/** Who held the most on some domains. With `only`, nobody but that tenant. */
export function holdersOf(host: Host, domains: readonly number[], only?: string): HolderThen[] {
  const there = (counts: PageCounts): number =>
    domains.reduce((sum, id) => sum + pagesOn(counts, id), 0);
  return [...host.tenants.values()]
    .filter(({ name }) => name === (only ?? name))
    .map((tenant) => ({ tenant, pages: there(tenant.used) }))
    .filter(({ pages }) => pages > 0)
    .sort((a, b) => b.pages - a.pages || compareText(a.tenant.name, b.tenant.name))
    .slice(0, MOST_HOLDERS)
    .map(({ tenant }) => ({
      tenant: tenant.name,
      used: tenant.used,
      largest: largestOf(tenant, there),
    }));
}

/** The oldest, of several that are as large. */
function largestOf(tenant: Tenant, weigh: (counts: PageCounts) => number): HolderThen['largest'] {
  let largest: HolderThen['largest'];
  for (const { allocation, placement, grantedAt } of tenant.allocations.values()) {
    const pages = weigh(placement);
    const lead = largest ? pages - largest.pages || largest.grantedAt - grantedAt : 1;
    if (lead > 0) largest = { allocation, pages, grantedAt };
  }
  return largest;
}
