import { Gauge, type LabelValues, type Registry } from 'prom-client';
import type { HostDrift, HostView, TenantView } from '@domainset/application';
import { type PageCounts, totalPages } from '@domainset/domain';

type Sample = readonly [LabelValues<string>, number];

export interface FleetFacts {
  readonly hosts: readonly HostView[];
  readonly drift: readonly HostDrift[];
  readonly damagedHosts: number;
  readonly lagEvents: number;
  readonly catchUpSeconds: number;
}

/** Each scrape fills a new registry, so a tenant that has gone leaves no series behind. */
export function registerFleetGauges(registry: Registry, facts: FleetFacts): void {
  for (const [name, help, samples] of [...ledger(facts), ...observed(facts), ...own(facts)]) {
    const labelNames = Object.keys(samples[0]?.[0] ?? {});
    const gauge = new Gauge({ name: `domainset_${name}`, help, labelNames, registers: [registry] });
    for (const [labels, value] of samples) gauge.set(labels, value);
  }
}

type Family = readonly [name: string, help: string, samples: readonly Sample[]];

function byDomain(labels: object, counts: PageCounts, pageSize: number): Sample[] {
  return Object.entries(counts).map(([domain, pages]) => [{ ...labels, domain }, pages * pageSize]);
}

function ledger({ hosts }: FleetFacts): Family[] {
  const ofDomains = (field: 'pages' | 'used' | 'free'): Sample[] =>
    hosts.flatMap(({ host, pageSize, domains }) =>
      domains.map((each): Sample => [{ host, domain: each.id }, each[field] * pageSize]),
    );
  const tenants = hosts.flatMap((view) => view.tenants);
  const ofShares = (field: 'used' | 'reservations'): Sample[] =>
    tenants.flatMap(({ host, tenant, pageSize, [field]: counts }) =>
      byDomain({ host, tenant }, counts, pageSize),
    );
  const ofTenants = (value: (view: TenantView) => number | undefined): Sample[] =>
    tenants.flatMap((view) => {
      const { host, tenant } = view;
      const known = value(view);
      return known === undefined ? [] : [[{ host, tenant }, known] as const];
    });
  return [
    ['domain_size_bytes', "A domain's memory.", ofDomains('pages')],
    ['domain_used_bytes', 'What is granted on a domain.', ofDomains('used')],
    ['domain_free_bytes', 'What is not granted on a domain.', ofDomains('free')],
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

function observed({ drift }: FleetFacts): Family[] {
  const reporting = drift.filter(({ status }) => status !== 'unobserved');
  const use = reporting.flatMap(({ host, pageSize, tenants }) =>
    tenants.flatMap(({ tenant, observed }) => byDomain({ host, tenant }, observed, pageSize)),
  );
  const findings = reporting.map(({ host, findings }): Sample => [{ host }, findings.length]);
  const silent = reporting.map(({ host, status }): Sample => [
    { host },
    Number(status === 'silent'),
  ]);
  return [
    ['tenant_observed_bytes', "A tenant's real use of a domain, as last reported.", use],
    ['drift_findings', 'What "domainset drift" finds on a host.', findings],
    ['agent_silent', "1 if a host's agent is overdue.", silent],
  ];
}

function own({ damagedHosts, lagEvents, catchUpSeconds }: FleetFacts): Family[] {
  return [
    ['damaged_hosts', 'Hosts whose logs cannot be read to the end.', [[{}, damagedHosts]]],
    ['projection_lag_events', 'Events that this scrape found not yet folded.', [[{}, lagEvents]]],
    ['projection_catch_up_seconds', 'How long it took to fold them.', [[{}, catchUpSeconds]]],
  ];
}
