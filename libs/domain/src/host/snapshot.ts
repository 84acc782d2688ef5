import { Map as PersistentMap, Set as PersistentSet } from 'immutable';
import type { WorkloadRule } from '../commands.js';
import { domainsetOf } from '../domainset/notation.js';
import type { PageRange } from '../values/page-range.js';
import { compareText } from '../values/text.js';
import { claimsOf } from './claims.js';
import { domainsById } from './domains.js';
import { type Indexes, NO_INDEXES, NO_NEEDS, reindex } from './indexes.js';
import { smallestWaits, withNeedsOf } from './needs.js';
import type {
  Allocation,
  Domain,
  Host,
  MemoryObject,
  PolicyHolder,
  Tenant,
  Thread,
  Waiter,
} from './state.js';

/** Raise it when the shape below changes. Snapshots are a cache: old ones are made again. */
export const SNAPSHOT_VERSION = 6;

type Flat<Holder> = Omit<Holder, 'domainset' | 'claims'> & { readonly domainset?: string };

/** A host as plain JSON. Equal states give equal snapshots, whatever history led to them. */
export interface HostSnapshot extends Omit<
  Host,
  'domains' | 'domainsets' | 'tenants' | 'tenantsWaiting' | 'needs' | 'indexes' | 'rules'
> {
  readonly domains: readonly Domain[];
  readonly domainsets: readonly string[];
  readonly tenants: readonly TenantSnapshot[];
  readonly rules: readonly [tenant: string, rules: readonly WorkloadRule[]][];
}

interface TenantSnapshot extends Pick<
  Tenant,
  'name' | 'assignedAt' | 'quota' | 'used' | 'usedByPool' | 'requestsMade'
> {
  readonly domainset: string;
  readonly threads: readonly Flat<Thread>[];
  readonly objects: readonly (Flat<MemoryObject> & { readonly claims: readonly PageRange[] })[];
  readonly allocations: readonly Allocation[];
  readonly waiters: readonly Waiter[];
}

export function toSnapshot({ tenantsWaiting, needs, indexes, ...host }: Host): HostSnapshot {
  return {
    ...host,
    domains: [...host.domains.values()],
    domainsets: [...host.domainsets].sort(),
    rules: [...host.rules].sort(([a], [b]) => compareText(a, b)),
    tenants: inKeyOrder(host.tenants).map(({ smallestWaits, ...tenant }) => ({
      ...tenant,
      domainset: tenant.domainset.text,
      threads: inKeyOrder(tenant.threads).map(flatten),
      objects: inKeyOrder(tenant.objects).map((object) => ({
        ...flatten(object),
        claims: object.claims.valuesArray(),
      })),
      allocations: inKeyOrder(tenant.allocations),
      waiters: inKeyOrder(tenant.waiters),
    })),
  };
}

export function fromSnapshot(snapshot: HostSnapshot): Host {
  const tenants = snapshot.tenants.map(restoreTenant);
  const waiting = tenants.filter(({ waiters }) => waiters.size > 0);
  return {
    ...snapshot,
    domains: domainsById(snapshot.domains),
    domainsets: PersistentSet(snapshot.domainsets),
    tenants: keyedBy('name', tenants),
    tenantsWaiting: PersistentSet(waiting.map(({ name }) => name)),
    needs: waiting.reduce((needs, tenant) => withNeedsOf(needs, undefined, tenant), NO_NEEDS),
    indexes: indexesOf(tenants),
    rules: PersistentMap(snapshot.rules),
  };
}

export function indexesOf(tenants: readonly Tenant[]): Indexes {
  let indexes = NO_INDEXES;
  for (const { name, allocations, waiters } of tenants) {
    for (const request of [...allocations.values(), ...waiters.values()]) {
      indexes = reindex(indexes, 'add', name, request);
    }
  }
  return indexes;
}

function restoreTenant(tenant: TenantSnapshot): Tenant {
  const objects = tenant.objects.map((object) => ({
    ...restorePolicy(object),
    claims: claimsOf(object.claims),
  }));
  const restored: Tenant = {
    ...tenant,
    domainset: domainsetOf(tenant.domainset),
    threads: keyedBy('name', tenant.threads.map(restorePolicy)),
    objects: keyedBy('name', objects),
    allocations: keyedBy('allocation', tenant.allocations),
    waiters: keyedBy('allocation', tenant.waiters),
    smallestWaits: new Map(),
  };
  return { ...restored, smallestWaits: smallestWaits(restored, tenant.waiters) };
}

function flatten<Holder extends PolicyHolder>(holder: Holder): Flat<Holder> {
  return { ...holder, domainset: holder.domainset?.text };
}

function restorePolicy<Holder extends Flat<PolicyHolder>>(
  holder: Holder,
): Omit<Holder, 'domainset'> & Pick<PolicyHolder, 'domainset'> {
  const { domainset } = holder;
  return { ...holder, domainset: domainset === undefined ? undefined : domainsetOf(domainset) };
}

export function inKeyOrder<Value>(map: PersistentMap<string, Value>): Value[] {
  return map
    .toArray()
    .sort((a, b) => compareText(a[0], b[0]))
    .map((entry) => entry[1]);
}

function keyedBy<Key extends string, Value extends Readonly<Record<Key, string>>>(
  key: Key,
  values: readonly Value[],
): PersistentMap<string, Value> {
  return PersistentMap<string, Value>().withMutations((map) => {
    for (const value of values) map.set(value[key], value);
  });
}
