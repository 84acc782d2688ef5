import {
  compareText,
  domainsOf,
  formatIdList,
  type Host,
  type PageCounts,
  pagesOn,
  type Tenant,
  totalPages,
} from '@domainset/domain';

/** Null stands for "none" or "not there". */
export interface FromTo<Value> {
  readonly from: Value;
  readonly to: Value;
}

/** Only what differs is present. Sizes are in bytes, since the page size may be among it. */
export interface HostDiff {
  readonly host: string;
  readonly revision: FromTo<number>;
  readonly status?: FromTo<Host['status']>;
  readonly pageSize?: FromTo<number | null>;
  readonly domains: readonly DomainDiff[];
  readonly tenants: readonly TenantDiff[];
}

export interface DomainDiff {
  readonly domain: number;
  readonly size?: FromTo<number | null>;
  readonly minFree?: FromTo<number | null>;
  readonly cpus?: FromTo<string | null>;
  readonly distances?: FromTo<string | null>;
  /** By all tenants; left out when the query names one. */
  readonly used?: FromTo<number>;
}

export interface TenantDiff {
  readonly tenant: string;
  readonly admitted?: FromTo<boolean>;
  readonly domainset?: FromTo<string | null>;
  readonly limit?: FromTo<number | null>;
  readonly used?: FromTo<number>;
  readonly threads?: FromTo<number>;
  readonly objects?: FromTo<number>;
  readonly allocations?: FromTo<number>;
  readonly waiters?: FromTo<number>;
  readonly domains: readonly ShareDiff[];
  /** The first hundred, by name; `omittedPolicies` counts the rest. */
  readonly policies: readonly PolicyDiff[];
  readonly omittedPolicies?: number;
}

/** A tenant's part of a domain. */
export interface ShareDiff {
  readonly domain: number;
  readonly used?: FromTo<number>;
  readonly limit?: FromTo<number | null>;
  readonly reservation?: FromTo<number>;
}

/** A thread's or an object's own domainset, or a thread's CPU. */
export interface PolicyDiff {
  readonly kind: 'thread' | 'object';
  readonly name: string;
  readonly domainset?: FromTo<string | null>;
  readonly cpu?: FromTo<number | null>;
}

const MOST_POLICIES = 100;

type Pair<Side> = readonly [Side, Side];

export function diffHosts(hosts: Pair<Host>, only?: string): HostDiff {
  const [before, after] = hosts;
  const names = only === undefined ? union(hosts, ({ tenants }) => tenants.keys()) : [only];
  return {
    host: after.name,
    revision: { from: before.revision, to: after.revision },
    status: differ(hosts, ({ status }) => status),
    pageSize: differ(hosts, ({ status, pageSize }) => (status === 'active' ? pageSize : null)),
    domains: union(hosts, ({ domains }) => domains.keys())
      .sort((a, b) => a - b)
      .map((id) => diffDomain(hosts, id, only === undefined))
      .filter(({ domain, ...changes }) => hasAny(changes)),
    tenants: names
      .sort(compareText)
      .map((name) => diffTenant(hosts, name))
      .filter(({ tenant, ...changes }) => hasAny(changes)),
  };
}

function diffDomain(hosts: Pair<Host>, id: number, withUse: boolean): DomainDiff {
  return {
    domain: id,
    size: differ(hosts, (host) => bytes(host, host.domains.get(id)?.pages)),
    minFree: differ(hosts, (host) => bytes(host, host.domains.get(id)?.minFree)),
    cpus: differ(hosts, ({ domains }) => formatIdList(domains.get(id)?.cpus ?? []) || null),
    distances: differ(hosts, ({ domains }) => domains.get(id)?.distances?.join() ?? null),
    used: withUse ? differ(hosts, (host) => pagesOn(host.used, id) * host.pageSize) : undefined,
  };
}

function diffTenant(hosts: Pair<Host>, name: string): TenantDiff {
  const of = (host: Host): Tenant | undefined => host.tenants.get(name);
  const count = (kind: 'threads' | 'objects' | 'allocations' | 'waiters'): TenantDiff['threads'] =>
    differ(hosts, (host) => of(host)?.[kind].size ?? 0);
  const policies = diffPolicies([of(hosts[0]), of(hosts[1])]);
  return {
    tenant: name,
    admitted: differ(hosts, (host) => host.tenants.has(name)),
    domainset: differ(hosts, (host) => of(host)?.domainset.text ?? null),
    limit: differ(hosts, (host) => bytes(host, of(host)?.quota.limit)),
    used: differ(hosts, (host) => totalPages(of(host)?.used ?? {}) * host.pageSize),
    threads: count('threads'),
    objects: count('objects'),
    allocations: count('allocations'),
    waiters: count('waiters'),
    domains: union(hosts, (host) => countsOf(of(host)).flatMap(domainsOf))
      .sort((a, b) => a - b)
      .map((id) => ({
        domain: id,
        used: differ(hosts, (host) => bytes(host, of(host)?.used[id]) ?? 0),
        limit: differ(hosts, (host) => bytes(host, of(host)?.quota.domainLimits[id])),
        reservation: differ(hosts, (host) => bytes(host, of(host)?.quota.reservations[id]) ?? 0),
      }))
      .filter(({ domain, ...changes }) => hasAny(changes)),
    policies: policies.slice(0, MOST_POLICIES),
    omittedPolicies: policies.length > MOST_POLICIES ? policies.length - MOST_POLICIES : undefined,
  };
}

function diffPolicies(tenants: Pair<Tenant | undefined>): PolicyDiff[] {
  const threads = union(tenants, (tenant) => tenant?.threads.keys() ?? []).sort();
  const objects = union(tenants, (tenant) => tenant?.objects.keys() ?? []).sort();
  return [
    ...threads.map((name) => ({
      kind: 'thread' as const,
      name,
      domainset: differ(tenants, (tenant) => tenant?.threads.get(name)?.domainset?.text ?? null),
      cpu: differ(tenants, (tenant) => tenant?.threads.get(name)?.cpu ?? null),
    })),
    ...objects.map((name) => ({
      kind: 'object' as const,
      name,
      domainset: differ(tenants, (tenant) => tenant?.objects.get(name)?.domainset?.text ?? null),
    })),
  ].filter(({ kind, name, ...changes }) => hasAny(changes));
}

function countsOf(tenant: Tenant | undefined): PageCounts[] {
  return tenant ? [tenant.used, tenant.quota.domainLimits, tenant.quota.reservations] : [];
}

function bytes({ pageSize }: Host, pages: number | undefined): number | null {
  return pages === undefined ? null : pages * pageSize;
}

function differ<Side, Value>(
  [before, after]: Pair<Side>,
  read: (side: Side) => Value,
): FromTo<Value> | undefined {
  const [from, to] = [read(before), read(after)];
  return from === to ? undefined : { from, to };
}

function union<Side, Key>(sides: Pair<Side>, keys: (side: Side) => Iterable<Key>): Key[] {
  return [...new Set(sides.flatMap((side) => [...keys(side)]))];
}

export function hasAny(changes: object): boolean {
  return Object.values(changes).some((each) => (Array.isArray(each) ? each.length > 0 : each));
}
