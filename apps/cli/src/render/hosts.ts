import type { DomainView, HostView, TenantView } from '@domainset/application';
import {
  type Domain,
  domainsById,
  type Fallback,
  formatBytes,
  formatIdList,
  formatPages,
  formatSeconds,
  type Guard,
  guardOf,
  hugePageSizesOn,
  type Mode,
  pagesOn,
  plural,
  type SettingsChange,
} from '@domainset/domain';
import { bar, percent } from './bar.js';
import { facts, table } from './table.js';
import { tenantTable } from './tenants.js';
import { paragraphs, style } from './text.js';
import { formatTime } from './time.js';

const NO_HOSTS = 'No hosts. Add one with "domainset host add NAME --from local".';

const MOST_DEVICES_SHOWN = 4;

const FALLBACKS: Readonly<Record<Fallback, string>> = {
  'round-robin': 'Memory spills to each domain in turn.',
  nearest: 'Memory spills to the nearest domain.',
};

const MODES: Readonly<Record<Mode, string>> = {
  watch: 'Its agent blocks nothing, and records what it would have refused.',
  enforce: 'Its agent refuses workloads that do not fit, unless the ledger is silent.',
  strict: 'Its agent refuses workloads that do not fit, or that the ledger does not answer for.',
};

const GUARD_SENTENCES: Readonly<Record<Guard, string>> = {
  off: 'Its guard does nothing.',
  warn: 'Its guard warns before memory runs out, and changes nothing.',
  rescue: 'Its guard relocates a workload that is about to fill a domain.',
  contain:
    'Its guard relocates a workload that is about to fill a domain, or else slows it and at last has it killed.',
};

export function settingSentences({ fallback, patience, mode, guard }: SettingsChange): string[] {
  const waiting =
    typeof patience === 'number'
      ? `Memory is kept for the oldest waiter after ${formatSeconds(patience)}.`
      : patience === null && 'No waiter holds up other requests.';
  return [
    fallback && FALLBACKS[fallback],
    waiting,
    mode && MODES[mode],
    guard && GUARD_SENTENCES[guard],
  ].flatMap((sentence) => sentence || []);
}

/** Describes the huge page pools and system reserve, which ordinary requests cannot use. */
export function withheldSentences(machine: {
  readonly pageSize: number;
  readonly domains: readonly Domain[];
}): string[] {
  const { pageSize, domains } = machine;
  const pools = domains.flatMap(({ hugePages = [] }) => hugePages);
  const huge = hugePageSizesOn({ domains: domainsById(domains) }).map((size) => {
    const count = pools.reduce((total, pool) => total + (pool.size === size ? pool.count : 0), 0);
    return `${plural(count, 'huge page')} of ${formatBytes(size)}`;
  });
  const reserve = domains.reduce((total, { systemReserve = 0 }) => total + systemReserve, 0);
  const parts = reserve > 0 ? [...huge, `${formatPages(reserve, pageSize)} for the system`] : huge;
  return parts.length > 0 ? [`That includes ${parts.join(' and ')}.`] : [];
}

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
      { title: '', cell: (h) => (h.draining ? style.yellow('draining') : undefined) },
    ],
    NO_HOSTS,
  );
}

export function hostDetails(view: HostView): string {
  const size = (pages: number): string => formatPages(pages, view.pageSize);
  const some = (pages = 0): string => (pages > 0 ? size(pages) : '');
  const condition = view.status === 'retired' ? view.status : view.draining && 'draining';
  // Show free memory only where it is not simply size minus used.
  const showsFree = view.domains.some((d) => d.free !== Math.max(0, d.pages - d.used));
  return paragraphs(
    facts({
      Host: condition ? `${view.host} (${condition})` : view.host,
      Revision: `${view.revision}, at ${formatTime(view.time)}`,
      'Page size': size(1),
      Fallback: view.fallback,
      Patience: view.patience === undefined ? undefined : formatSeconds(view.patience),
      Mode: view.mode,
      Guard: guardOf(view),
      Overdue: view.overdue && 'a lease or wait has run out, and ends with the next decision',
    }),
    table(view.domains, [
      { title: 'domain', cell: (d) => d.id, right: true },
      { title: 'used', cell: (d) => size(d.used), right: true },
      { title: 'size', cell: (d) => size(d.pages), right: true },
      { title: '', cell: (d) => bar(d.used, d.pages, d.earmarked) },
      { title: 'ordinary free', cell: (d) => (showsFree ? size(d.free) : ''), right: true },
      { title: 'system', cell: (d) => some(d.systemReserve), right: true },
      { title: 'outside', cell: (d) => some(d.outside), right: true },
      { title: 'kept', cell: (d) => some(d.earmarked), right: true },
      { title: 'min free', cell: (d) => some(d.minFree), right: true },
      { title: 'cpus', cell: (d) => (d.far ? '(far)' : formatIdList(d.cpus)) },
      { title: 'devices', cell: devicesOf },
      { title: '', cell: (d) => conditionOf(d, view.pageSize) },
    ]),
    poolTable(view.domains),
    tenantTable(view.tenants),
  );
}

/** Named devices come before PCI addresses, of which a server has hundreds. */
function devicesOf({ devices = [] }: Domain): string {
  const shown = devices.toSorted((a, b) => Number(/^\d/.test(a)) - Number(/^\d/.test(b)));
  const more = shown.splice(MOST_DEVICES_SHOWN).length;
  return shown.join(' ') + (more > 0 ? ` and ${more} more` : '');
}

function poolTable(domains: readonly DomainView[]): string {
  const pools = domains.flatMap(({ id, hugePages }) => hugePages.map((pool) => ({ id, ...pool })));
  return table(pools, [
    { title: 'domain', cell: (p) => p.id, right: true },
    { title: 'huge pages', cell: (p) => formatBytes(p.size), right: true },
    { title: 'used', cell: (p) => p.used, right: true },
    { title: 'of', cell: (p) => p.count, right: true },
    { title: '', cell: (p) => bar(p.used, p.count, p.earmarked) },
    { title: 'outside', cell: (p) => p.outside, right: true },
    { title: 'kept', cell: (p) => p.earmarked, right: true },
  ]);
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
