import { claimsOf } from '../claims.js';
import type { EventData, EventType, HostEvent } from '../events.js';
import { type Domain, type Host, unregisteredHost } from '../state.js';
import {
  allocationCancelled,
  allocationQueued,
  pagesAllocated,
  pagesFreed,
  pagesMigrated,
} from './allocations.js';
import {
  changeTenant,
  changeThread,
  policyAssigned,
  tenantAdmitted,
  tenantRemoved,
} from './tenants.js';

/** Each is handed a host whose revision is already that of the event. */
const APPLY: { [Type in EventType]: (host: Host, data: EventData[Type]) => Host } = {
  HostRegistered: (host, { pageSize, domains }) => ({
    ...host,
    status: 'active',
    pageSize,
    domains: domainsById(domains),
  }),
  TopologyUpdated: (host, { domains }) => ({ ...host, domains: domainsById(domains) }),
  HostRetired: ({ name, revision, pageSize, domainsets, objectsMade }) => ({
    ...unregisteredHost(name),
    status: 'retired',
    revision,
    pageSize,
    domainsets,
    objectsMade,
  }),
  DomainsetCreated: (host, { domainset }) => ({
    ...host,
    domainsets: host.domainsets.add(domainset),
  }),
  TenantAdmitted: tenantAdmitted,
  QuotaSet: (host, { tenant: name, ...quota }) =>
    changeTenant(host, name, (tenant) => ({ ...tenant, quota })),
  TenantRemoved: tenantRemoved,
  ThreadCreated: (host, { tenant: name, thread, cpu }) =>
    changeTenant(host, name, (tenant) => ({
      ...tenant,
      threads: tenant.threads.set(thread, { name: thread, cpu }),
    })),
  ThreadMoved: (host, { tenant: name, thread, cpu }) =>
    changeTenant(host, name, (tenant) => changeThread(tenant, thread, { cpu })),
  ThreadRemoved: (host, { tenant: name, thread }) =>
    changeTenant(host, name, (tenant) => ({ ...tenant, threads: tenant.threads.delete(thread) })),
  ObjectCreated: (host, { tenant: name, object, stride, color }) =>
    changeTenant({ ...host, objectsMade: host.objectsMade + 1 }, name, (tenant) => ({
      ...tenant,
      objects: tenant.objects.set(object, {
        name: object,
        stride,
        color,
        end: 0,
        claims: claimsOf([]),
      }),
    })),
  ObjectRemoved: (host, { tenant: name, object }) =>
    changeTenant(host, name, (tenant) => ({ ...tenant, objects: tenant.objects.delete(object) })),
  PolicyAssigned: policyAssigned,
  PagesAllocated: pagesAllocated,
  AllocationQueued: allocationQueued,
  // A denial uses up its generated name, so that the name points at one request in the log.
  AllocationDenied: (host, { tenant: name }) =>
    changeTenant(host, name, (tenant) => ({ ...tenant, requestsMade: tenant.requestsMade + 1 })),
  AllocationCancelled: allocationCancelled,
  PagesFreed: pagesFreed,
  PagesMigrated: pagesMigrated,
  UsageObserved: (host, data) => ({ ...host, observation: { ...data, revision: host.revision } }),
};

export const EVENT_TYPES = Object.keys(APPLY) as readonly EventType[];

/**
 * The state after an event, sharing structure with the one before. It never runs the allocator:
 * events hold outcomes, so history reads the same whatever later code would decide.
 */
export function evolve<Type extends EventType>(host: Host, event: HostEvent<Type>): Host {
  return APPLY[event.type]({ ...host, revision: host.revision + 1 }, event.data);
}

export function evolveAll(host: Host, events: readonly HostEvent[]): Host {
  return events.reduce<Host>((state, event) => evolve(state, event), host);
}

export function domainsById(domains: readonly Domain[]): ReadonlyMap<number, Domain> {
  return new Map(domains.map((domain) => [domain.id, domain]));
}
