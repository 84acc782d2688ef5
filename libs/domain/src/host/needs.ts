import { pagesOn, type Pool } from '../values/page-counts.js';
import { poolOf } from '../values/pool.js';
import { governanceOf } from './governance.js';
import type { Need, Needs } from './indexes.js';
import {
  type Capacity,
  freePages,
  roomUnderLimit,
  roomUnderPoolLimit,
  unusedReservation,
} from './room.js';
import type { Tenant, Waiter } from './state.js';

/** The smallest waiter for each set of pools, among these and those already known. */
export function smallestWaits(
  tenant: Tenant,
  waiters: Iterable<Waiter>,
  known?: Tenant['smallestWaits'],
): Tenant['smallestWaits'] {
  const smallest = new Map(known);
  for (const waiter of waiters) {
    const { domainset } = governanceOf(tenant, waiter);
    const { hugePages } = waiter;
    // Count it as 0: its workload's outside use, which the grant will cover, may be all it needs.
    const pages = waiter.basis ? 0 : waiter.pages;
    const key = `${domainset.text} ${hugePages ?? ''}`;
    if (pages < (smallest.get(key)?.pages ?? Infinity)) {
      smallest.set(key, { domainset, hugePages, pages, tenant: tenant.name });
    }
  }
  return smallest;
}

/** Updates the index after a change in one tenant. No other tenant's needs depend on it. */
export function withNeedsOf(needs: Needs, before: Tenant | undefined, after: Tenant): Needs {
  const next = needs.clone();
  for (const need of before ? needsOf(before) : []) next.delete(need);
  for (const need of needsOf(after)) next.set(need, undefined);
  return next;
}

/** Leaves out waiters that the tenant's own limits block, since freed memory cannot help them. */
function needsOf(tenant: Tenant): Need[] {
  return [...tenant.smallestWaits.values()].flatMap((need) => {
    const underLimits = sumOver(need, (pool) => roomUnderPoolLimit(tenant, pool));
    if (need.pages > Math.min(roomUnderLimit(tenant), underLimits)) return [];
    const reserved = sumOver(need, (pool) => unusedReservation(tenant, pool));
    return [{ ...need, pages: need.pages - reserved }];
  });
}

/** Includes every tenant with a waiter that fits, and may include a few others. */
export function candidateTenants(host: Capacity, needs: Needs): Set<string> {
  const unreserved = (pool: Pool): number =>
    Math.max(0, freePages(host, pool) - pagesOn(host.earmarked, pool));
  const names = new Set<string>();
  for (let least = needs.minKey(); least;) {
    const tooMuch = { ...least, pages: sumOver(least, unreserved) + 1, tenant: '' };
    needs.forRange(least, tooMuch, false, ({ tenant }) => void names.add(tenant));
    least = needs.nextHigherKey({ ...tooMuch, pages: Infinity });
  }
  return names;
}

function sumOver({ domainset, hugePages }: Need, pagesOf: (pool: Pool) => number): number {
  return domainset.mask.reduce((sum, id) => sum + pagesOf(poolOf(id, hugePages)), 0);
}
