import type { ReactNode } from 'react';
import { formatBytes, totalPages } from '@domainset/domain';
import { useDraftParameter } from '../../moment/draft.js';
import { useMoment } from '../../moment/moment.js';
import { useAnswers } from '../../service/answers.js';
import { bytesOf, type Holding, holdingsOf } from '../../ui/holdings.js';
import { Badge } from '../../ui/notice.js';
import { count, sum } from '../../ui/numbers.js';
import { Page } from '../../ui/page.js';
import { Search } from '../../ui/search.js';
import { Empty, Loaded } from '../../ui/states.js';
import { Meter } from '../../ui/stats.js';
import { type Column, Table } from '../../ui/table.js';
import { colourOf } from '../../ui/palette.js';
import { TenantLink } from '../../ui/tenant.js';
import { FleetUsage } from './usage.js';

export function TenantsPage(): ReactNode {
  const { at } = useMoment();
  const [search = '', setSearch] = useDraftParameter('search');
  const query = useAnswers(['holdings', at], async (ask) =>
    holdingsOf(await ask('tenants', { at })),
  );
  const matches = ({ tenant }: Holding): boolean =>
    tenant.toLowerCase().includes(search.trim().toLowerCase());
  return (
    <Page
      title="Tenants"
      summary="What each holds across the fleet."
      actions={<Search label="Find a tenant" value={search} onChange={setSearch} />}
    >
      <Loaded query={query}>
        {(all) => (
          <div className="panel">
            {all.some(matches) ? (
              <Table
                label="Tenants"
                columns={columnsFor(all)}
                rows={all.filter(matches)}
                first={50}
              />
            ) : (
              <Empty
                title={
                  all.length > 0
                    ? 'No admitted tenant matches'
                    : 'No tenant is admitted to any host'
                }
              />
            )}
          </div>
        )}
      </Loaded>
      <FleetUsage
        search={search.trim().toLowerCase()}
        admitted={query.data?.map(({ tenant }) => tenant)}
      />
    </Page>
  );
}

function columnsFor(all: readonly Holding[]): Column<Holding>[] {
  const held = sum(all, ({ bytes }) => bytes);
  const total = (
    title: string,
    of: (holding: Holding) => number,
    format = count,
  ): Column<Holding> => ({
    title,
    numeric: true,
    cell: (holding) => (of(holding) > 0 ? format(of(holding)) : undefined),
  });
  const size = (title: string, field: 'reservations' | 'stranded'): Column<Holding> =>
    total(title, (row) => bytesOf(row.partitions, (each) => totalPages(each[field])), formatBytes);
  const number = (title: string, kind: 'allocations' | 'waiters'): Column<Holding> =>
    total(title, (row) => sum(row.partitions, ({ counts }) => counts[kind]));
  return [
    { title: 'Tenant', cell: ({ tenant }) => <TenantLink tenant={tenant} /> },
    total('Held', (each) => each.bytes, formatBytes),
    {
      title: 'Share of all that is held',
      cell: (each) => <Meter part={each.bytes} whole={held} colour={colourOf(each.tenant)} />,
    },
    total('Hosts', ({ partitions }) => partitions.length),
    number('Allocations', 'allocations'),
    size('Reserved', 'reservations'),
    asWarning(number('Waiting', 'waiters')),
    asWarning(size('Stranded', 'stranded')),
  ];
}

function asWarning(column: Column<Holding>): Column<Holding> {
  return {
    ...column,
    cell: (row) => column.cell(row) && <Badge tone="warn">{column.cell(row)}</Badge>,
  };
}
