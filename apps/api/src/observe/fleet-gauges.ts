import type { INestApplicationContext } from '@nestjs/common';
import { Counter, Gauge, type LabelValues, Registry } from 'prom-client';
import {
  AvailableMemory,
  type DomainView,
  type HostDrift,
  type HostView,
  IncidentIndex,
  type Service,
  type TenantView,
} from '@domainset/application';
import { everyPage } from '@domainset/client';
import { type DomainBytes, INCIDENT_KINDS, type PageCounts, totalPages } from '@domainset/domain';
import { Fleet } from '@domainset/projections';

type Series = readonly [LabelValues<string>, number];
type Family = readonly [name: string, help: string, samples: readonly Series[]];

interface FleetFacts {
  readonly hosts: readonly HostView[];
  readonly drift: ReadonlyMap<string, HostDrift>;
  /** Of the hosts that are being recorded. */
  readonly available: ReadonlyMap<string, DomainBytes>;
}

/** About 1.5 MB of text. */
const MOST_HOST_SERIES = 20_000;
const MOST_TENANT_SERIES = 1_000;
/** As in deploy/prometheus-rules.yml. */
const LEAST_FREE_SHARE = 0.1;

/** Each scrape fills a new registry, so a tenant that has gone leaves no series behind. */
export async function scrapeFleet(
  service: Service,
  app: INestApplicationContext,
  host?: string,
): Promise<string> {
  const fleet = app.get(Fleet);
  const [lag, began] = [await fleet.lag(), performance.now()];
  const hosts = await service.ask('hosts', { host });
  const seconds = (performance.now() - began) / 1000;
  const drift = new Map<string, HostDrift>();
  const pages = everyPage((after) => service.ask('drift', { host, after, limit: 10_000 }));
  for await (const page of pages) for (const each of page) drift.set(each.host, each);
  const facts = { hosts, drift, available: await app.get(AvailableMemory).of(hosts) };

  const shown = { ...facts, hosts: host === undefined ? detailedHosts(facts) : hosts };
  const families = [...granted(shown), ...observed(shown)];
  const registry = new Registry();
  if (host === undefined) {
    const damaged = (await service.ask('faults', {})).length;
    families.push(
      ...totals(facts),
      ['fleet_hosts_in_detail', 'Hosts that have series here.', [[{}, shown.hosts.length]]],
      ['damaged_hosts', 'Hosts whose logs cannot be read to the end.', [[{}, damaged]]],
      ['projection_lag_events', 'Events that this scrape found not yet folded.', [[{}, lag]]],
      ['projection_catch_up_seconds', 'How long it took to fold them.', [[{}, seconds]]],
    );
    await countIncidents(app.get(IncidentIndex), await fleet.names(), registry);
  }
  for (const [name, help, samples] of families) {
    const labelNames = Object.keys(samples[0]?.[0] ?? {});
    const gauge = new Gauge({ name: `domainset_${name}`, help, labelNames, registers: [registry] });
    for (const [labels, value] of samples) gauge.set(labels, value);
  }
  return registry.metrics();
}

/** Counted in the store, since an agent may write there without passing through this instance. */
async function countIncidents(
  index: IncidentIndex,
  hosts: readonly string[],
  registry: Registry,
): Promise<void> {
  const counter = new Counter({
    name: 'domainset_incidents_total',
    help: 'Incidents that are stored, of all hosts.',
    labelNames: ['kind'],
    registers: [registry],
  });
  // Start each kind at 0, or Prometheus would see no increase at the first incident.
  for (const kind of INCIDENT_KINDS) counter.inc({ kind }, 0);
  for (const { kind, count } of await index.counts(hosts)) counter.inc({ kind }, count);
}

/** The hosts that get their own series: all if they fit the limit, else only those in trouble. */
function detailedHosts(facts: FleetFacts): readonly HostView[] {
  const { hosts } = facts;
  const within = (candidates: readonly HostView[]): HostView[] => {
    let left = MOST_HOST_SERIES;
    return candidates.filter((view) => {
      if (left < 0) return false;
      const alone = { ...facts, hosts: [view] };
      for (const [, , samples] of [...granted(alone), ...observed(alone)]) left -= samples.length;
      return left >= 0;
    });
  };
  if (within(hosts).length === hosts.length) return hosts;
  // Rare troubles first, so that one outage of many agents does not hide a full domain.
  const troubled = Object.values(troubles(facts)).sort((a, b) => a.length - b.length);
  return within([...new Set(troubled.flat())]);
}

function troubles({ hosts, drift, available }: FleetFacts): Record<string, HostView[]> {
  const isFull = (domain: DomainView, { host, pageSize }: HostView): boolean =>
    (available.get(host)?.[domain.id] ?? domain.free * pageSize) <
    LEAST_FREE_SHARE * ordinaryBytes(domain, pageSize);
  const having = (status: HostDrift['status']): HostView[] =>
    hosts.filter(({ host }) => drift.get(host)?.status === status);
  const full = hosts.filter((view) => view.domains.some((domain) => isFull(domain, view)));
  return { full, drift: having('drifted'), silent: having('silent') };
}

/** A domain's size without its huge page pools, which `free` also leaves out. */
function ordinaryBytes({ pages, hugePages }: DomainView, pageSize: number): number {
  return hugePages.reduce((left, { size, count }) => left - size * count, pages * pageSize);
}

function totals(facts: FleetFacts): Family[] {
  const sums = { pages: 0, used: 0, free: 0, waiters: 0 };
  const held = new Map<string, number>();
  for (const { pageSize, domains, tenants } of facts.hosts) {
    for (const domain of domains)
      for (const field of ['pages', 'used', 'free'] as const)
        sums[field] += domain[field] * pageSize;
    for (const { tenant, pages, counts } of tenants) {
      held.set(tenant, (held.get(tenant) ?? 0) + pages * pageSize);
      sums.waiters += counts.waiters;
    }
  }
  const largest = [...held].sort(([, a], [, b]) => b - a).slice(0, MOST_TENANT_SERIES);
  return [
    ['fleet_hosts', 'Active hosts.', [[{}, facts.hosts.length]]],
    [
      'fleet_hosts_in_trouble',
      'Hosts with a domain nearly full, with drift, or with a silent agent.',
      Object.entries(troubles(facts)).map(([trouble, { length }]) => [{ trouble }, length]),
    ],
    ['fleet_size_bytes', 'The memory of all hosts.', [[{}, sums.pages]]],
    ['fleet_used_bytes', 'What is granted on all hosts.', [[{}, sums.used]]],
    ['fleet_free_bytes', 'Ordinary memory that is not granted on all hosts.', [[{}, sums.free]]],
    ['fleet_queued_allocations', 'Requests that wait for memory.', [[{}, sums.waiters]]],
    [
      'fleet_tenant_used_bytes',
      'What each of the largest tenants holds on all hosts.',
      largest.map(([tenant, bytes]) => [{ tenant }, bytes]),
    ],
  ];
}

function byDomain(labels: object, counts: PageCounts, pageSize: number): Series[] {
  return Object.entries(counts).map(([domain, pages]) => [{ ...labels, domain }, pages * pageSize]);
}

function granted({ hosts }: FleetFacts): Family[] {
  const ofDomains = (bytes: (domain: DomainView, pageSize: number) => number): Series[] =>
    hosts.flatMap(({ host, pageSize, domains }) =>
      domains.map((each): Series => [{ host, domain: each.id }, bytes(each, pageSize)]),
    );
  const ofPages = (field: 'pages' | 'used' | 'free'): Series[] =>
    ofDomains((domain, pageSize) => domain[field] * pageSize);
  const tenants = hosts.flatMap((view) => view.tenants);
  const ofShares = (field: 'used' | 'reservations'): Series[] =>
    tenants.flatMap(({ host, tenant, pageSize, [field]: counts }) =>
      byDomain({ host, tenant }, counts, pageSize),
    );
  const ofTenants = (value: (view: TenantView) => number | undefined): Series[] =>
    tenants.flatMap((view) => {
      const { host, tenant } = view;
      const known = value(view);
      return known === undefined ? [] : [[{ host, tenant }, known] as const];
    });
  return [
    ['domain_size_bytes', "A domain's memory.", ofPages('pages')],
    ['domain_ordinary_bytes', 'The part of it outside huge page pools.', ofDomains(ordinaryBytes)],
    ['domain_used_bytes', 'What is granted on a domain.', ofPages('used')],
    ['domain_free_bytes', 'What is not granted on a domain.', ofPages('free')],
    ['tenant_used_bytes', 'What a tenant holds on a domain.', ofShares('used')],
    ['tenant_reserved_bytes', 'What is kept for a tenant on a domain.', ofShares('reservations')],
    [
      'tenant_limit_bytes',
      "A tenant's total limit on a host, where it has one.",
      ofTenants(({ limit, pageSize }) => limit && limit * pageSize),
    ],
    [
      'tenant_stranded_bytes',
      'What a tenant holds outside its partition.',
      ofTenants(({ stranded, pageSize }) => totalPages(stranded) * pageSize),
    ],
    [
      'tenant_queued_allocations',
      "A tenant's requests that wait for memory.",
      ofTenants(({ counts }) => counts.waiters),
    ],
  ];
}

function observed({ hosts, drift, available }: FleetFacts): Family[] {
  const reporting = hosts
    .flatMap(({ host }) => drift.get(host) ?? [])
    .filter(({ status }) => status !== 'unobserved');
  const use = reporting.flatMap(({ host, pageSize, tenants }) =>
    tenants.flatMap(({ tenant, observed }) => byDomain({ host, tenant }, observed, pageSize)),
  );
  const findings = reporting.map(({ host, findings }): Series => [{ host }, findings.length]);
  const silent = reporting.map(({ host, status }): Series => [
    { host },
    Number(status === 'silent'),
  ]);
  const left = hosts.flatMap(({ host }) => byDomain({ host }, available.get(host) ?? {}, 1));
  return [
    ['domain_available_bytes', 'What the kernel could still give on a recorded domain.', left],
    ['tenant_observed_bytes', "A tenant's real use of a domain, as last reported.", use],
    ['drift_findings', 'What "domainset drift" finds on a host.', findings],
    ['agent_silent', "1 if a host's agent is overdue.", silent],
  ];
}
