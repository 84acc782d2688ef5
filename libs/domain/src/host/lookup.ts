import { present, type Refusal, refuse } from '../refusal.js';
import { didYouMean, quote } from '../values/text.js';
import type { Allocation, Host, MemoryObject, Tenant, Thread, Waiter } from './state.js';

export function missingHost(host: Pick<Host, 'name' | 'status'>, others: string[] = []): Refusal {
  const message =
    host.status === 'retired'
      ? `Host ${host.name} is retired. Register it again to use it.`
      : `There is no host ${quote(host.name)}.` +
        (didYouMean(host.name, others) || ' Register it first, with "domainset host add".');
  return refuse('ENOENT', message);
}

/** Suggests no similar name, because the caller may not be allowed to know of other tenants. */
export function missingTenant(host: string, tenant: string): Refusal {
  return refuse(
    'ENOENT',
    `${host} has no tenant ${quote(tenant)}. Admit it first, with "domainset tenant add".`,
  );
}

/** For a tenant that is known to be there. */
export function tenantIn(host: Host, name: string): Tenant {
  return present(host.tenants.get(name), `tenant ${name}`);
}

export function waiterIn({ waiters }: Tenant, name: string): Waiter {
  return present(waiters.get(name), `waiter ${name}`);
}

export function allocationIn({ allocations }: Tenant, name: string): Allocation {
  return present(allocations.get(name), `allocation ${name}`);
}

export function findThread(tenant: Tenant, name: string): Thread | Refusal {
  return tenant.threads.get(name) ?? missing(tenant, 'thread', name, tenant.threads.keys());
}

export function findObject(tenant: Tenant, name: string): MemoryObject | Refusal {
  return tenant.objects.get(name) ?? missing(tenant, 'object', name, tenant.objects.keys());
}

export function findRequest(tenant: Tenant, name: string): Allocation | Waiter | Refusal {
  const { allocations, waiters } = tenant;
  return (
    allocations.get(name) ??
    waiters.get(name) ??
    missing(tenant, 'allocation', name, waiters.keySeq().concat(allocations.keySeq()))
  );
}

export function findAllocation(tenant: Tenant, name: string): Allocation | Refusal {
  const found = findRequest(tenant, name);
  return 'queuedAt' in found
    ? refuse('EINVAL', `${name} is still queued and holds no pages. Try again once it is granted.`)
    : found;
}

/** A miss must stay cheap for a tenant with a million allocations. */
const MOST_NAMES_COMPARED = 2_000;

function missing(tenant: Tenant, kind: string, name: string, names: Iterable<string>): Refusal {
  const some: string[] = [];
  for (const each of names) if (some.push(each) > MOST_NAMES_COMPARED) break;
  const hint = some.length > MOST_NAMES_COMPARED ? '' : didYouMean(name, some);
  const remedy = hint || ` "domainset ${kind} list" shows the ones it has.`;
  return refuse('ENOENT', `${tenant.name} has no ${kind} ${quote(name)}.${remedy}`);
}
