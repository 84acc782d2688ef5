import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { TenantView } from '@domainset/application';
import { formatBytes, totalPages } from '@domainset/domain';
import { address } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { useAnswers } from '../../service/answers.js';
import { bytesOf } from '../../ui/holdings.js';
import { HostLink } from '../../ui/links.js';
import { count, counted, percent, sum } from '../../ui/numbers.js';
import { Page, Panel } from '../../ui/page.js';
import { PARTITION_COLUMNS } from '../../ui/partition-columns.js';
import { Empty, hasCode, ifMissing, Loaded } from '../../ui/states.js';
import { Stat, Stats } from '../../ui/stats.js';
import { type Column, Table } from '../../ui/table.js';
import { Swatch } from '../../ui/tenant.js';
import { Usage } from './usage.js';

const COLUMNS: readonly Column<TenantView>[] = [
  { title: 'Host', cell: ({ host }) => <HostLink host={host} /> },
  ...PARTITION_COLUMNS,
];

export function TenantPage({ tenant }: { readonly tenant: string }): ReactNode {
  const { at } = useMoment();
  const query = useAnswers(
    ['partitions', tenant, at],
    async (ask) => (await ask('tenants', { tenant, at }).catch(ifMissing)) ?? [],
  );
  return (
    <Page
      title={tenant}
      mark={query.data && <Swatch tenant={tenant} />}
      summary={query.data && `A tenant on ${counted(query.data.length, 'host')}`}
      actions={
        <Link className="button" href={address('/audit', { tenant, at })}>
          Audit
        </Link>
      }
    >
      <Loaded query={query}>
        {(partitions) => (
          <>
            <Figures partitions={partitions} />
            <Panel title="Partitions">
              {partitions.length === 0 ? (
                <Empty title="No host admits this tenant" />
              ) : (
                <Table
                  label="Hosts of the tenant"
                  columns={COLUMNS}
                  rows={byUse(partitions)}
                  first={10}
                />
              )}
            </Panel>
          </>
        )}
      </Loaded>
      {/* A tenant that has left every host still has a history, and a bill. */}
      {!query.isPending && !hasCode(query.error, 'EPERM') && <Usage tenant={tenant} />}
    </Page>
  );
}

/** Those nearest their limits first. */
function byUse(partitions: readonly TenantView[]): TenantView[] {
  const fullness = ({ pages, limit = Infinity }: TenantView): number => pages / limit || 0;
  return partitions.toSorted((a, b) => fullness(b) - fullness(a) || b.pages - a.pages);
}

function Figures({ partitions }: { readonly partitions: readonly TenantView[] }): ReactNode {
  const held = bytesOf(partitions, ({ pages }) => pages);
  const limit = bytesOf(partitions, (each) => each.limit ?? Infinity);
  const unlimited = partitions.filter((each) => each.limit === undefined).length;
  const total = (field: 'reservations' | 'stranded'): string =>
    formatBytes(bytesOf(partitions, (each) => totalPages(each[field])));
  const number = (kind: 'allocations' | 'waiters'): number =>
    sum(partitions, ({ counts }) => counts[kind]);
  return (
    <Stats>
      <Stat
        label="Held"
        value={formatBytes(held)}
        note={`in ${counted(number('allocations'), 'allocation')}`}
      />
      {unlimited > 0 ? (
        <Stat label="Limits" value="None" note={`on ${counted(unlimited, 'host')}`} />
      ) : (
        <Stat label="Limits" value={formatBytes(limit)} note={`${percent(held, limit)} used`} />
      )}
      <Stat label="Reserved" value={total('reservations')} />
      <Stat label="Waiting" value={count(number('waiters'))} />
      <Stat label="Stranded" value={total('stranded')} />
    </Stats>
  );
}
