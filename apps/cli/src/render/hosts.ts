import type { DomainView, HostView, TenantView } from '@domainset/application';
import { formatIdList, formatPages, pagesOn } from '@domainset/domain';
import { bar, percent } from './bar.js';
import { facts, table } from './table.js';
import { tenantTable } from './tenants.js';
import { paragraphs, style } from './text.js';
import { formatTime } from './time.js';

export const NO_HOSTS = 'No hosts. Add one with "domainset host add NAME --from local".';

function sum(domains: readonly DomainView[], field: 'pages' | 'used' | 'earmarked'): number {
  return domains.reduce((total, domain) => total + domain[field], 0);
}

function conditionOf({ overCapacity, low }: DomainView, pageSize: number): string | undefined {
  if (overCapacity) return style.red(`over capacity by ${formatPages(overCapacity, pageSize)}`);
  return low && style.yellow('low');
}

export function hostTable(hosts: readonly HostView[]): string {
  const waiters = ({ tenants }: HostView): number =>
    tenants.reduce((total, { counts }) => total + counts.waiters, 0);
  return table(
    hosts,
    [
      { title: 'host', cell: (h) => h.host },
      { title: 'domains', cell: (h) => h.domains.length, right: true },
      { title: 'tenants', cell: (h) => h.tenants.length, right: true },
      { title: 'used', cell: (h) => formatPages(sum(h.domains, 'used'), h.pageSize), right: true },
      { title: 'size', cell: (h) => formatPages(sum(h.domains, 'pages'), h.pageSize), right: true },
      {
        title: '',
        cell: ({ domains: d }) => bar(sum(d, 'used'), sum(d, 'pages'), sum(d, 'earmarked')),
      },
      { title: 'waiting', cell: (h) => waiters(h) || undefined, right: true },
      { title: 'revision', cell: (h) => h.revision, right: true },
    ],
    NO_HOSTS,
  );
}

export function hostDetails(view: HostView): string {
  const size = (pages: number): string => formatPages(pages, view.pageSize);
  const some = (pages: number): string => (pages > 0 ? size(pages) : '');
  return paragraphs(
    facts({
      Host: view.status === 'retired' ? `${view.host} (retired)` : view.host,
      Revision: `${view.revision}, at ${formatTime(view.time)}`,
      'Page size': size(1),
    }),
    table(view.domains, [
      { title: 'domain', cell: (d) => d.id, right: true },
      { title: 'used', cell: (d) => size(d.used), right: true },
      { title: 'size', cell: (d) => size(d.pages), right: true },
      { title: '', cell: (d) => bar(d.used, d.pages, d.earmarked) },
      { title: 'kept', cell: (d) => some(d.earmarked), right: true },
      { title: 'min free', cell: (d) => some(d.minFree), right: true },
      { title: 'cpus', cell: (d) => formatIdList(d.cpus) },
      { title: '', cell: (d) => conditionOf(d, view.pageSize) },
    ]),
    tenantTable(view.tenants),
  );
}

interface OccupancyLine {
  readonly view: HostView;
  readonly domain: DomainView;
  readonly tenant?: TenantView;
}

/** A bar for each domain, and under it each tenant that holds memory there. */
export function occupancyTable(hosts: readonly HostView[]): string {
  const lines = hosts.flatMap((view) =>
    view.domains.flatMap((domain): OccupancyLine[] => [
      { view, domain },
      ...view.tenants
        .filter(({ used }) => domain.id in used)
        .sort((a, b) => pagesOn(b.used, domain.id) - pagesOn(a.used, domain.id))
        .map((tenant) => ({ view, domain, tenant })),
    ]),
  );
  const held = ({ domain, tenant }: OccupancyLine): number =>
    tenant ? pagesOn(tenant.used, domain.id) : domain.used;
  const ofDomain =
    (cell: (domain: DomainView, view: HostView) => string | number) =>
    ({ view, domain, tenant }: OccupancyLine): string | number =>
      tenant ? '' : cell(domain, view);
  const remark = ({ view, domain, tenant }: OccupancyLine): string | undefined => {
    if (!tenant) return conditionOf(domain, view.pageSize);
    return domain.id in tenant.stranded ? style.yellow('stranded') : undefined;
  };
  return table(
    lines,
    [
      { title: 'host', cell: ofDomain((_, { host }) => host) },
      { title: 'domain', cell: ofDomain(({ id }) => id), right: true },
      { title: 'tenant', cell: ({ tenant }) => tenant?.tenant },
      { title: 'used', cell: (line) => formatPages(held(line), line.view.pageSize), right: true },
      {
        title: 'of',
        cell: ofDomain((d, view) => formatPages(d.pages, view.pageSize)),
        right: true,
      },
      { title: '', cell: ofDomain(({ used, pages, earmarked }) => bar(used, pages, earmarked)) },
      { title: '', cell: (line) => percent(held(line), line.domain.pages), right: true },
      { title: '', cell: remark },
    ],
    NO_HOSTS,
  );
}
