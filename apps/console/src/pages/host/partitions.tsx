import type { ReactNode } from 'react';
import type { HostView, TenantView } from '@domainset/application';
import { Panel } from '../../ui/page.js';
import { PARTITION_COLUMNS } from '../../ui/partition-columns.js';
import { Empty } from '../../ui/states.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import { taskColumn } from '../administer/task-column.js';

const COLUMNS: readonly Column<TenantView>[] = [
  { title: 'Tenant', cell: ({ tenant }) => <TenantLink tenant={tenant} /> },
  ...PARTITION_COLUMNS,
  taskColumn(({ host, tenant }) => ({
    name: `of ${tenant}`,
    values: { host, tenant },
    tasks: { policy: 'Policy', quota: 'Quota', rules: 'Rules' },
  })),
];

export function Partitions({ view }: { readonly view: HostView }): ReactNode {
  return (
    <Panel title="Partitions">
      {view.tenants.length === 0 ? (
        <Empty title="No tenant is admitted" />
      ) : (
        <Table label="Tenants of the host" columns={COLUMNS} rows={view.tenants} />
      )}
    </Panel>
  );
}
