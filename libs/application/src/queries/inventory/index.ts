import type { QueryGroup } from '../group.js';
import { AllocationHandler, AllocationQuery } from './allocation.js';
import * as hosts from './hosts.js';
import * as lists from './record-lists.js';
import * as tenants from './tenants.js';

export type { DomainsetView } from './hosts.js';

/** What there is, now or at any moment. */
export const INVENTORY = {
  queries: {
    hosts: hosts.HostsQuery,
    host: hosts.HostQuery,
    domainsets: hosts.DomainsetsQuery,
    faults: hosts.FaultsQuery,
    tenants: tenants.TenantsQuery,
    tenant: tenants.TenantQuery,
    occupancy: tenants.OccupancyQuery,
    threads: lists.ThreadsQuery,
    objects: lists.ObjectsQuery,
    allocations: lists.AllocationsQuery,
    queue: lists.QueueQuery,
    allocation: AllocationQuery,
  },
  providers: [
    hosts.HostsHandler,
    hosts.HostHandler,
    hosts.DomainsetsHandler,
    hosts.FaultsHandler,
    tenants.TenantsHandler,
    tenants.TenantHandler,
    tenants.OccupancyHandler,
    lists.RecordLists,
    lists.ThreadsHandler,
    lists.ObjectsHandler,
    lists.AllocationsHandler,
    lists.QueueHandler,
    AllocationHandler,
  ],
} satisfies QueryGroup;
