import type { ReactNode } from 'react';
import type { HostView } from '@domainset/application';
import { describeTerms } from '@domainset/client';
import type { WorkloadRule } from '@domainset/domain';
import { Panel } from '../../ui/page.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import { WorkloadName } from '../../ui/terms.js';

const COLUMNS: readonly Column<WorkloadRule & { readonly tenant: string }>[] = [
  { title: 'Match', cell: ({ match }) => <WorkloadName name={match} /> },
  { title: 'Tenant', cell: ({ tenant }) => <TenantLink tenant={tenant} /> },
  { title: 'Size', numeric: true, optional: true, cell: ({ size }) => size },
  {
    title: 'Domainset',
    optional: true,
    cell: ({ domainset }) => domainset && <code>{domainset}</code>,
  },
  { title: 'Terms', optional: true, cell: describeTerms },
];

export function Rules({ view }: { readonly view: HostView }): ReactNode {
  const rules = view.tenants.flatMap(({ tenant, workloads = [] }) =>
    workloads.map((rule) => ({ ...rule, tenant })),
  );
  if (rules.length === 0) return null;
  return (
    <Panel title="Workload rules">
      <Table label="Rules by tenant" columns={COLUMNS} rows={rules} />
    </Panel>
  );
}
