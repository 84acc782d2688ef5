import type { TenantView } from '@domainset/application';
import { describeQuota, describeTerms } from '@domainset/client';
import {
  domainsetOf,
  domainOfPool,
  type Pool,
  type PoolCounts,
  poolsOf,
  type WorkloadRule,
  formatPages,
  pagesOn,
  plural,
  totalPages,
} from '@domainset/domain';
import { facts, table } from './table.js';
import { paragraphs, plain, style } from './text.js';

export function tenantTable(tenants: readonly TenantView[], empty?: string): string {
  const some = (pages: number, { pageSize }: TenantView): string =>
    pages > 0 ? formatPages(pages, pageSize) : '';
  return table(
    tenants,
    [
      { title: 'host', cell: (t) => t.host },
      { title: 'tenant', cell: (t) => t.tenant },
      { title: 'domainset', cell: (t) => t.domainset },
      { title: 'used', cell: (t) => formatPages(t.pages, t.pageSize), right: true },
      {
        title: 'limit',
        cell: ({ limit, pageSize }) => (limit === undefined ? '' : formatPages(limit, pageSize)),
        right: true,
      },
      { title: 'reserved', cell: (t) => some(totalPages(t.reservations), t), right: true },
      { title: 'stranded', cell: (t) => some(totalPages(t.stranded), t), right: true },
      { title: 'waiting', cell: (t) => t.counts.waiters || undefined, right: true },
    ],
    empty,
  );
}

export function tenantDetails(view: TenantView): string {
  const { pageSize, counts, usedByPool, room, domainLimits, reservations, stranded } = view;
  const pools = new Set([
    ...domainsetOf(view.domainset).mask,
    ...[usedByPool, room, domainLimits, reservations].flatMap(poolsOf),
  ]);
  const on = (pages: PoolCounts) => (pool: Pool) => formatPages(pagesOn(pages, pool), pageSize);
  const ifSet = (pages: PoolCounts) => (pool: Pool) => (pool in pages ? on(pages)(pool) : '');
  const isStranded = (pool: Pool): boolean => pool in usedByPool && domainOfPool(pool) in stranded;
  return paragraphs(
    facts({
      Tenant: `${view.tenant} on ${view.host}`,
      Domainset: view.domainset + (view.sysctl && ` (sysctl form ${view.sysctl})`),
      Quota: describeQuota(view, pageSize),
      Holds: `${formatPages(view.pages, pageSize)} in ${plural(counts.allocations, 'allocation')}`,
      Waiting: counts.waiters > 0 ? plural(counts.waiters, 'request') : undefined,
      Has: `${plural(counts.threads, 'thread')}, ${plural(counts.objects, 'object')}`,
    }),
    table(
      [...pools].sort((a, b) => domainOfPool(a) - domainOfPool(b)),
      [
        { title: 'domain', cell: (pool) => pool, right: true },
        { title: 'used', cell: on(usedByPool), right: true },
        { title: 'room', cell: on(room), right: true },
        { title: 'limit', cell: ifSet(domainLimits), right: true },
        { title: 'reserved', cell: ifSet(reservations), right: true },
        { title: '', cell: (pool) => (isStranded(pool) ? style.yellow('stranded') : '') },
      ],
    ),
    table<WorkloadRule>(view.workloads ?? [], [
      { title: 'workloads', cell: ({ match }) => plain(match) },
      { title: 'size', cell: ({ size }) => size, right: true },
      { title: 'domainset', cell: ({ domainset }) => domainset && plain(domainset) },
      { title: 'as', cell: describeTerms },
    ]),
  );
}
