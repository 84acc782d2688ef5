import { evolve } from '../evolve/evolve.js';
import type { HostEvent } from '../events.js';
import { tenantIn } from '../lookup.js';
import { hopefulTenants } from '../needs.js';
import { largestFit } from '../room.js';
import type { Host, Tenant } from '../state.js';
import { tryGrant } from './allocate.js';

/**
 * Grants each waiter that fits, oldest first. One pass is enough, because a grant never makes
 * room for another request.
 */
export function serveQueue(start: Host): { host: Host; grants: HostEvent[] } {
  const candidates = [...hopefulTenants(start, start.needs)]
    .map((name) => tenantIn(start, name))
    .filter((tenant) => hasWaiterThatFits(start, tenant))
    .flatMap(({ name, waiters }) => [...waiters.values()].map((waiter) => ({ name, waiter })))
    .sort((a, b) => a.waiter.queuedAt - b.waiter.queuedAt);

  const grants: HostEvent[] = [];
  let host = start;
  for (const { name, waiter } of candidates) {
    const grant = tryGrant(host, tenantIn(host, name), waiter);
    if (!grant) continue;
    const event = {
      type: 'PagesAllocated',
      data: { ...grant, queuedAt: waiter.queuedAt },
    } as const;
    grants.push(event);
    host = evolve(host, event);
  }
  return { host, grants };
}

function hasWaiterThatFits(host: Host, tenant: Tenant): boolean {
  return [...tenant.smallestWaits].some(
    ([{ mask }, pages]) => pages <= largestFit(host, tenant, mask),
  );
}
