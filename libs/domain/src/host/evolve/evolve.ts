import { domainsById } from '../domains.js';
import type { EventData, EventType, HostEvent } from '../events.js';
import { DEFAULT_SETTINGS, type Host, unregisteredHost } from '../state.js';
import { uncoveredIn } from '../workloads.js';
import {
  allocationAdjusted,
  allocationCancelled,
  allocationQueued,
  leaseRenewed,
  pagesAllocated,
  pagesFreed,
  pagesMigrated,
  workloadAttached,
} from './allocations.js';
import { edit, type HostDraft } from './edit.js';
import { objectCreated, policyAssigned, tenantAdmitted, tenantRemoved } from './tenants.js';

/** Each is handed a draft whose revision is already that of the event. */
const APPLY: { [Type in EventType]: (draft: HostDraft, data: EventData[Type]) => void } = {
  HostRegistered({ host }, { pageSize, domains, settings = DEFAULT_SETTINGS }) {
    host.settings = settings;
    host.status = 'active';
    host.pageSize = pageSize;
    host.domains = domainsById(domains);
  },
  HostConfigured({ host }, settings) {
    host.settings = settings;
  },
  TopologyUpdated({ host }, { domains }) {
    host.domains = domainsById(domains);
  },
  HostRetired(draft) {
    const { name, revision, pageSize, domainsets, objectsMade } = draft.finish();
    const kept = { revision, pageSize, domainsets, objectsMade };
    draft.host = { ...unregisteredHost(name), ...kept, status: 'retired' };
  },
  DomainsetCreated({ host }, { domainset }) {
    host.domainsets = host.domainsets.add(domainset);
  },
  TenantAdmitted: tenantAdmitted,
  QuotaSet(draft, { tenant, ...quota }) {
    draft.tenant(tenant).tenant.quota = quota;
  },
  TenantRemoved: tenantRemoved,
  ThreadCreated(draft, { tenant, thread, cpu }) {
    draft.tenant(tenant).setThread({ name: thread, cpu });
  },
  ThreadMoved(draft, { tenant, thread, cpu }) {
    const owner = draft.tenant(tenant);
    owner.setThread({ ...owner.thread(thread), cpu });
  },
  ThreadRemoved(draft, data) {
    const { tenant } = draft.tenant(data.tenant);
    tenant.threads = tenant.threads.delete(data.thread);
  },
  ObjectCreated: objectCreated,
  ObjectRemoved(draft, data) {
    const { tenant } = draft.tenant(data.tenant);
    tenant.objects = tenant.objects.delete(data.object);
  },
  PolicyAssigned: policyAssigned,
  WorkloadsAssigned({ host }, { tenant, rules }) {
    host.rules = rules.length > 0 ? host.rules.set(tenant, rules) : host.rules.delete(tenant);
  },
  PagesAllocated: pagesAllocated,
  LeaseRenewed: leaseRenewed,
  AllocationQueued: allocationQueued,
  // A denial uses up its generated name, so that the name points at one request in the log.
  AllocationDenied(draft, { tenant }) {
    draft.tenant(tenant).tenant.requestsMade++;
  },
  AllocationCancelled: allocationCancelled,
  PagesFreed: pagesFreed,
  PagesMigrated: pagesMigrated,
  AllocationResized: allocationAdjusted,
  MoveBegun: allocationAdjusted,
  MoveFinished: allocationAdjusted,
  WorkloadAttached: workloadAttached,
  GuardActed: () => undefined,
  UsageObserved(draft, data) {
    const report = { ...data, revision: draft.host.revision };
    draft.host.observation = { ...report, uncovered: uncoveredIn(draft.finish(), report) };
    draft.mustRecountOutside = true;
  },
};

export const EVENT_TYPES = Object.keys(APPLY) as readonly EventType[];

/**
 * The state after an event, sharing structure with the one before. It never runs the allocator:
 * events hold outcomes, so history reads the same whatever later code would decide.
 */
export function evolve(host: Host, event: HostEvent): Host {
  return evolveAll(host, [event]);
}

/** The same as `evolve` for each event in turn, and much quicker. */
export function evolveAll(host: Host, events: readonly HostEvent[]): Host {
  if (events.length === 0) return host;
  return edit(host, (draft) => {
    for (const event of events) apply(draft, event);
  });
}

function apply<Type extends EventType>(draft: HostDraft, event: HostEvent<Type>): void {
  draft.host.revision++;
  APPLY[event.type](draft, event.data);
}
