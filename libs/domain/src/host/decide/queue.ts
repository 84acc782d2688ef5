import type { Time } from '../../values/time.js';
import type { HostEvent } from '../events.js';
import { evolve } from '../evolve/evolve.js';
import { isOverdue } from '../indexes.js';
import { tenantIn } from '../lookup.js';
import { candidateTenants } from '../needs.js';
import { largestFit } from '../room.js';
import type { Host, Tenant, Waiter } from '../state.js';
import { tryGrant } from './allocate.js';

/**
 * Grants each waiter that fits, oldest first, and repeats until none does. One grant can make room
 * for another, by ending a hold-up or by spending a reservation on what was outside use.
 */
export function serveQueue(
  start: Host,
  time: Time | undefined,
): { host: Host; grants: HostEvent[] } {
  const grants: HostEvent[] = [];
  let host = start;
  for (let before; before !== host;) {
    before = host;
    for (const { name, waiter } of candidatesOn(before)) {
      const { queuedTime, expiresAt, ...request } = waiter;
      if (isOverdue(expiresAt, time)) continue;
      const grant = tryGrant(host, tenantIn(host, name), request, time ?? queuedTime);
      if (!grant) continue;
      const event = { type: 'PagesAllocated', data: grant } as const;
      grants.push(event);
      host = evolve(host, event);
    }
  }
  return { host, grants };
}

function candidatesOn(host: Host): { name: string; waiter: Waiter }[] {
  return [...candidateTenants(host, host.needs)]
    .map((name) => tenantIn(host, name))
    .filter((tenant) => hasWaiterThatMayFit(host, tenant))
    .flatMap(({ name, waiters }) => [...waiters.values()].map((waiter) => ({ name, waiter })))
    .sort((a, b) => a.waiter.queuedAt - b.waiter.queuedAt);
}

function hasWaiterThatMayFit(host: Host, tenant: Tenant): boolean {
  return [...tenant.smallestWaits.values()].some(
    (need) => need.pages <= largestFit(host, tenant, need.domainset.mask, need),
  );
}
