import { Map as PersistentMap } from 'immutable';
import type { Domainset } from '../../domainset/domainset.js';
import { domainsetOf } from '../../domainset/notation.js';
import { present } from '../../refusal.js';
import { addPages, NO_PAGES, type PageCounts, subtractPages } from '../../values/page-counts.js';
import type { EventData } from '../events.js';
import { governanceOf } from '../governance.js';
import { unusedReservations } from '../room.js';
import {
  type Host,
  MAIN_THREAD,
  type MemoryObject,
  NO_QUOTA,
  type Tenant,
  type Thread,
  type Waiter,
} from '../state.js';

export function tenantIn(host: Host, name: string): Tenant {
  return present(host.tenants.get(name), `tenant ${name}`);
}

/** Stores a changed tenant, and keeps the host's figures that are derived from its tenants. */
export function withTenant(host: Host, before: Tenant, after: Tenant, used = host.used): Host {
  const { name, waiters } = after;
  let { tenantsWaiting } = host;
  if (waiters !== before.waiters) {
    tenantsWaiting = waiters.size > 0 ? tenantsWaiting.add(name) : tenantsWaiting.delete(name);
  }
  const earmarked = earmarkedAfter(host.earmarked, before, after);
  return { ...host, used, earmarked, tenantsWaiting, tenants: host.tenants.set(name, after) };
}

function earmarkedAfter(earmarked: PageCounts, before: Tenant, after: Tenant): PageCounts {
  if (before.quota === after.quota && (before.used === after.used || after.quota === NO_QUOTA)) {
    return earmarked;
  }
  return addPages(subtractPages(earmarked, unusedReservations(before)), unusedReservations(after));
}

export function changeTenant(host: Host, name: string, change: (tenant: Tenant) => Tenant): Host {
  const tenant = tenantIn(host, name);
  return withTenant(host, tenant, change(tenant));
}

export function changeThread(tenant: Tenant, name: string, change: Partial<Thread>): Tenant {
  const thread = present(tenant.threads.get(name), `thread ${name}`);
  return { ...tenant, threads: tenant.threads.set(name, { ...thread, ...change }) };
}

export function changeObject(
  tenant: Tenant,
  name: string | undefined,
  change: (object: MemoryObject) => Partial<MemoryObject>,
): Tenant {
  if (name === undefined) return tenant;
  const object = present(tenant.objects.get(name), `object ${name}`);
  return { ...tenant, objects: tenant.objects.set(name, { ...object, ...change(object) }) };
}

export function smallestWaits(
  tenant: Tenant,
  waiters: Iterable<Waiter>,
  known: ReadonlyMap<Domainset, number> = new Map(),
): ReadonlyMap<Domainset, number> {
  const smallest = new Map(known);
  for (const waiter of waiters) {
    const { domainset } = governanceOf(tenant, waiter);
    smallest.set(domainset, Math.min(waiter.pages, smallest.get(domainset) ?? Infinity));
  }
  return smallest;
}

export function withWaitsRecounted(tenant: Tenant): Tenant {
  return { ...tenant, smallestWaits: smallestWaits(tenant, tenant.waiters.values()) };
}

export function tenantAdmitted(host: Host, data: EventData['TenantAdmitted']): Host {
  const tenant: Tenant = {
    name: data.tenant,
    domainset: domainsetOf(data.domainset),
    assignedAt: host.revision,
    quota: NO_QUOTA,
    used: NO_PAGES,
    threads: PersistentMap([[MAIN_THREAD, { name: MAIN_THREAD }]]),
    objects: PersistentMap(),
    allocations: PersistentMap(),
    waiters: PersistentMap(),
    smallestWaits: new Map(),
    requestsMade: 0,
  };
  return { ...host, tenants: host.tenants.set(tenant.name, tenant) };
}

export function tenantRemoved(host: Host, { tenant }: EventData['TenantRemoved']): Host {
  const earmarked = subtractPages(host.earmarked, unusedReservations(tenantIn(host, tenant)));
  return { ...host, earmarked, tenants: host.tenants.delete(tenant) };
}

export function policyAssigned(host: Host, data: EventData['PolicyAssigned']): Host {
  const domainset = data.domainset === null ? undefined : domainsetOf(data.domainset);
  const policy = { domainset, assignedAt: domainset && host.revision };
  const assign = (tenant: Tenant): Tenant => {
    if (data.thread !== undefined) return changeThread(tenant, data.thread, policy);
    if (data.object !== undefined) return changeObject(tenant, data.object, () => policy);
    return { ...tenant, domainset: present(domainset, 'a domainset'), assignedAt: host.revision };
  };
  return changeTenant(host, data.tenant, (tenant) => withWaitsRecounted(assign(tenant)));
}
