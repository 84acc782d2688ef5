import type { ReactNode } from 'react';
import type { DomainThen, Explanation } from '@domainset/application';
import { formatPages, pagesOn } from '@domainset/domain';
import { useSession } from '../../service/session.js';
import { RevisionLink } from '../../ui/links.js';
import { Panel } from '../../ui/page.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';

export function DomainsAtDecision({
  host,
  decidedOn,
  domains,
  holders,
  pageSize,
}: Explanation): ReactNode {
  const { isOperator } = useSession();
  const size = (pages: number): string => formatPages(pages, pageSize);
  const heldOn = ({ id }: DomainThen): ReactNode => {
    const here = holders.filter(({ used }) => pagesOn(used, id) > 0);
    if (here.length === 0) return undefined;
    return (
      <span className="row wrap">
        {here.map(({ tenant, used }) => (
          <span key={tenant} className="row">
            <TenantLink tenant={tenant} /> {size(pagesOn(used, id))}
          </span>
        ))}
      </span>
    );
  };
  const columns: Column<DomainThen>[] = [
    { title: 'Domain', cell: ({ id }) => id },
    { title: 'Size', numeric: true, cell: ({ pages }) => size(pages) },
    ...(isOperator
      ? [{ title: 'Not granted', numeric: true, cell: ({ free }: DomainThen) => size(free) }]
      : []),
    { title: 'Room', numeric: true, cell: ({ room }) => size(room) },
    { title: 'Watermark', numeric: true, cell: ({ minFree }) => size(minFree) },
    { title: 'Largest holders', cell: heldOn },
  ];
  return (
    <Panel
      title="What the decision found"
      aside={<RevisionLink host={host} revision={decidedOn} />}
    >
      <Table label="Domains at the decision" columns={columns} rows={domains} />
    </Panel>
  );
}
