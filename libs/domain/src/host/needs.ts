import type { Domainset } from '../domainset/domainset.js';
import { pagesOn } from '../values/page-counts.js';
import { governanceOf } from './governance.js';
import type { Need, Needs } from './need-index.js';
import { type Capacity, freePages, roomUnderLimit, unusedReservation } from './room.js';
import type { Tenant, Waiter } from './state.js';

/** The size of the smallest waiter under each domainset, among these and those already known. */
export function smallestWaits(
  tenant: Tenant,
  waiters: Iterable<Waiter>,
  known?: ReadonlyMap<Domainset, number>,
): ReadonlyMap<Domainset, number> {
  const smallest = new Map(known);
  for (const waiter of waiters) {
    const { domainset } = governanceOf(tenant, waiter);
    smallest.set(domainset, Math.min(waiter.pages, smallest.get(domainset) ?? Infinity));
  }
  return smallest;
}

/** Follows a change in one tenant. Needs depend on nothing but their tenant's own state. */
export function withNeedsOf(needs: Needs, before: Tenant | undefined, after: Tenant): Needs {
  const next = needs.clone();
  for (const need of before ? needsOf(before) : []) next.delete(need);
  for (const need of needsOf(after)) next.set(need, undefined);
  return next;
}

/** A waiter that its tenant's own limits hold back has no need: no other tenant can help it. */
function needsOf(tenant: Tenant): Need[] {
  const { name, quota, used } = tenant;
  const underLimit = (id: number): number =>
    Math.max(0, (quota.domainLimits[id] ?? Infinity) - pagesOn(used, id));
  return [...tenant.smallestWaits].flatMap(([domainset, pages]) => {
    if (pages > Math.min(roomUnderLimit(tenant), sumOver(domainset, underLimit))) return [];
    const reserved = sumOver(domainset, (id) => unusedReservation(tenant, id));
    return [{ domainset, pages: pages - reserved, tenant: name }];
  });
}

/** Every tenant that has a waiter that fits, and few that have not. */
export function hopefulTenants(host: Capacity, needs: Needs): Set<string> {
  const unreserved = (id: number): number =>
    Math.max(0, freePages(host, id) - pagesOn(host.earmarked, id));
  const names = new Set<string>();
  for (let least = needs.minKey(); least;) {
    const { domainset } = least;
    const tooMuch = { domainset, pages: sumOver(domainset, unreserved) + 1, tenant: '' };
    needs.forRange(least, tooMuch, false, ({ tenant }) => void names.add(tenant));
    least = needs.nextHigherKey({ domainset, pages: Infinity, tenant: '' });
  }
  return names;
}

function sumOver({ mask }: Domainset, pagesOf: (id: number) => number): number {
  return mask.reduce((sum, id) => sum + pagesOf(id), 0);
}
