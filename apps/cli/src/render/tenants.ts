import type { TenantView } from '@domainset/application';
import { describeQuota } from '@domainset/client';
import {
  domainsetOf,
  domainsOf,
  formatPages,
  type PageCounts,
  pagesOn,
  plural,
  totalPages,
} from '@domainset/domain';
import { facts, table } from './table.js';
import { paragraphs, style } from './text.js';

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
  const { pageSize, counts, used, room, domainLimits, reservations, stranded } = view;
  const domains = new Set([...domainsetOf(view.domainset).mask, ...domainsOf(used)]);
  const on = (pages: PageCounts) => (id: number) => formatPages(pagesOn(pages, id), pageSize);
  const ifSet = (pages: PageCounts) => (id: number) => (id in pages ? on(pages)(id) : '');
  return paragraphs(
    facts({
      Tenant: `${view.tenant} on ${view.host}`,
      Domainset: `${view.domainset} (sysctl form ${view.sysctl})`,
      Quota: describeQuota(view, pageSize),
      Holds: `${formatPages(view.pages, pageSize)} in ${plural(counts.allocations, 'allocation')}`,
      Waiting: counts.waiters > 0 ? plural(counts.waiters, 'request') : undefined,
      Has: `${plural(counts.threads, 'thread')}, ${plural(counts.objects, 'object')}`,
    }),
    table(
      [...domains].sort((a, b) => a - b),
      [
        { title: 'domain', cell: (id) => id, right: true },
        { title: 'used', cell: on(used), right: true },
        { title: 'room', cell: on(room), right: true },
        { title: 'limit', cell: ifSet(domainLimits), right: true },
        { title: 'reserved', cell: ifSet(reservations), right: true },
        { title: '', cell: (id) => (id in stranded ? style.yellow('stranded') : '') },
      ],
    ),
  );
}
