import { DEFAULT_TOLERANCE } from '@domainset/analysis';
import type { HostDrift } from '@domainset/application';
import { describePages } from '@domainset/client';
import { byDomain, domainsetOf, domainsOf, formatPages, pagesOn, plural } from '@domainset/domain';
import { EXIT } from '../../exit.js';
import { scopedVerb, scopeOf } from '../../list-verb.js';
import { atOption, type Verbs } from '../../options.js';
import { table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';

export const driftVerb: Verbs = (program, session) => {
  scopedVerb(program, 'drift', 'compare observed use with the ledger; exit 1 if they disagree', [
    'drift',
    'drift db1 --at "yesterday 14:00"',
    'drift --require-agent --tolerance 256MiB --json',
  ])
    .addOption(atOption())
    .option('--tolerance <amount>', `ignore an excess up to this (default: ${DEFAULT_TOLERANCE})`)
    .option('--require-agent', 'count a host that no agent has ever reported from as silent')
    .action(async (namedHost, namedTenant, options) => {
      const { host, tenant } = scopeOf(namedHost, namedTenant, options);
      const at = await session.when(options.at);
      const hosts = await session.all('drift', { ...options, host, tenant, at });
      if (hosts.some(({ findings }) => findings.length > 0)) session.status = EXIT.refused;
      const isNarrow = host !== undefined || tenant !== undefined || hosts.length === 1;
      const render = (): string =>
        paragraphs(
          hostTable(hosts),
          isNarrow && useTable(hosts),
          isNarrow && workloadTable(hosts),
          findingLines(hosts),
          verdict(hosts),
        );
      await session.show(hosts, render, at);
    });
};

function hostTable(hosts: readonly HostDrift[]): string {
  const colors = {
    clean: style.green,
    drifted: style.red,
    silent: style.red,
    unobserved: style.dim,
  };
  return table(hosts, [
    { title: 'host', cell: ({ host }) => host },
    { title: 'status', cell: ({ status }) => colors[status](status) },
    { title: 'last report', cell: ({ observedAt }) => observedAt && formatTime(observedAt) },
  ]);
}

function useTable(hosts: readonly HostDrift[]): string {
  const rows = hosts.flatMap(({ host, pageSize, tenants }) =>
    tenants.flatMap(({ tenant, domainset, granted, observed }) =>
      domainsOf({ ...granted, ...observed }).map((domain) => ({
        host: hosts.length > 1 ? host : '',
        tenant,
        domain,
        granted: formatPages(pagesOn(granted, domain), pageSize),
        observed: formatPages(pagesOn(observed, domain), pageSize),
        note:
          domainset && !domainsetOf(domainset).mask.includes(domain) ? `outside ${domainset}` : '',
      })),
    ),
  );
  return table(rows, [
    { title: 'host', cell: (row) => row.host },
    { title: 'tenant', cell: (row) => row.tenant },
    { title: 'domain', cell: (row) => row.domain, right: true },
    { title: 'granted', cell: (row) => row.granted, right: true },
    { title: 'observed', cell: (row) => row.observed, right: true },
    { title: 'note', cell: (row) => row.note },
  ]);
}

function workloadTable(hosts: readonly HostDrift[]): string {
  const rows = hosts.flatMap(({ host, pageSize, workloads = [] }) =>
    workloads.map(({ excess, ...each }) => ({
      ...each,
      host: hosts.length > 1 ? host : '',
      excess: describePages(byDomain(excess), pageSize),
    })),
  );
  return table(rows, [
    { title: 'host', cell: (row) => row.host },
    { title: 'workload', cell: (row) => plain(row.workload) },
    { title: 'tenant', cell: (row) => row.tenant ?? style.dim('nobody') },
    { title: 'beyond its grants', cell: (row) => row.excess },
  ]);
}

function findingLines(hosts: readonly HostDrift[]): string {
  return hosts
    .flatMap(({ host, findings }) =>
      findings.map(({ kind, message }) => `${host} ${style.red(kind)}: ${plain(message)}`),
    )
    .join('\n');
}

function verdict(hosts: readonly HostDrift[]): string {
  const count = hosts.reduce((sum, { findings }) => sum + findings.length, 0);
  if (count > 0) return `${plural(count, 'finding')}.`;
  const observed = hosts.filter(({ status }) => status === 'clean').length;
  return observed > 0
    ? `No drift on ${plural(observed, 'observed host')}.`
    : 'Nothing has been observed. "domainset agent HOST" reports real use.';
}
