import type { ReactNode } from 'react';
import type { FoundWorkload } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { useParameters } from '../../moment/address.js';
import { useAnswer } from '../../service/answers.js';
import { HostLink } from '../../ui/links.js';
import { Panel } from '../../ui/page.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import { WorkloadName } from '../../ui/terms.js';

const MOST_FOUND = 200;
const LEAST_LETTERS = 2;

const COLUMNS: readonly Column<FoundWorkload>[] = [
  { title: 'Workload', cell: ({ workload }) => <WorkloadName name={workload} /> },
  { title: 'Host', cell: ({ host }) => <HostLink host={host} /> },
  { title: 'Tenant', cell: ({ tenant }) => tenant && <TenantLink tenant={tenant} /> },
  { title: 'Holds', numeric: true, cell: ({ held }) => formatBytes(held) },
];

export function useFoundWorkloads(): readonly FoundWorkload[] | undefined {
  const { search = '', at } = useParameters();
  const name = search.trim();
  const enabled = name.length >= LEAST_LETTERS;
  const { data } = useAnswer('workloads', { name, at, limit: MOST_FOUND }, { enabled, once: true });
  return enabled ? data : undefined;
}

export function FoundWorkloads({ found = [] }: { found?: readonly FoundWorkload[] }): ReactNode {
  if (found.length === 0) return null;
  return (
    <Panel title="Workloads" aside={found.length === MOST_FOUND && `the ${MOST_FOUND} largest`}>
      <Table label="Workloads that match" columns={COLUMNS} rows={found} first={5} />
    </Panel>
  );
}
