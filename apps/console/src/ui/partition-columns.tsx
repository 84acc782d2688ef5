import type { ReactNode } from 'react';
import type { TenantView } from '@domainset/application';
import { describePages } from '@domainset/client';
import { domainsOf, formatPages, type PageCounts, totalPages } from '@domainset/domain';
import { Badge } from './notice.js';
import { count } from './numbers.js';
import { SIGNALS } from './signals.js';
import { Meter } from './stats.js';
import type { Column } from './table.js';
import { colourOf } from './palette.js';

/** The columns of a partition, shared by the host page and the tenant page. */
export const PARTITION_COLUMNS: readonly Column<TenantView>[] = [
  { title: 'Domainset', cell: ({ domainset }) => <code>{domainset}</code> },
  { title: 'Held', numeric: true, cell: ({ pages, pageSize }) => formatPages(pages, pageSize) },
  {
    title: 'Limit',
    numeric: true,
    cell: ({ limit, pageSize }) => (limit === undefined ? undefined : formatPages(limit, pageSize)),
  },
  {
    title: 'Of limit',
    cell: ({ pages, limit, tenant }) =>
      limit === undefined ? undefined : (
        <Meter part={pages} whole={limit} colour={colourOf(tenant)} />
      ),
  },
  { title: 'By domain', cell: quotaByDomain },
  { title: 'State', cell: stateOf },
];

function quotaByDomain({ reservations, domainLimits, pageSize }: TenantView): ReactNode {
  const line = (verb: string, counts: PageCounts): string[] =>
    domainsOf(counts).length > 0 ? [`${verb} ${describePages(counts, pageSize)}`] : [];
  const lines = [...line('reserves', reservations), ...line('at most', domainLimits)];
  return lines.length > 0 ? lines.map((text) => <p key={text}>{text}</p>) : undefined;
}

function stateOf({ counts, stranded, pageSize }: TenantView): ReactNode {
  if (counts.waiters + totalPages(stranded) === 0) return undefined;
  return (
    <span className="row">
      {counts.waiters > 0 && (
        <Badge tone="warn" icon={SIGNALS.waiting.icon}>
          {count(counts.waiters)} waiting
        </Badge>
      )}
      <Stranded stranded={stranded} pageSize={pageSize} />
    </span>
  );
}

export function Stranded(props: Pick<TenantView, 'stranded' | 'pageSize'>): ReactNode {
  const pages = totalPages(props.stranded);
  if (pages === 0) return null;
  return (
    <Badge tone="warn" icon={SIGNALS.stranded.icon}>
      {formatPages(pages, props.pageSize)} stranded
    </Badge>
  );
}
