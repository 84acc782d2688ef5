import type { ReactNode } from 'react';
import { describePages } from '@domainset/client';
import {
  addPages,
  formatBytes,
  formatIdList,
  pagesOn,
  type Picture,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import { Empty } from './states.js';
import { type Column, Table } from './table.js';
import { TenantLink } from './tenant.js';
import { WorkloadName } from './terms.js';

const MOST_DOMAIN_COLUMNS = 8;
const FIRST_ROWS = 10;

/** Each workload's real use, largest first. */
export function WorkloadTable({ picture }: { readonly picture: Picture }): ReactNode {
  const { domains, workloads } = picture;
  if (workloads.length === 0) return <Empty title="No workload holds memory" />;
  const figure = (
    title: string,
    of: (each: WorkloadPicture) => number | undefined,
  ): Column<WorkloadPicture> => ({
    title,
    numeric: true,
    cell: (each) => (of(each) ? formatBytes(of(each) ?? 0) : undefined),
  });
  const places: Column<WorkloadPicture>[] =
    domains.length > MOST_DOMAIN_COLUMNS
      ? [{ title: 'Where', cell: (each) => <p>{describePages(heldBy(each), 1)}</p> }]
      : domains.map(({ id }) => figure(`Domain ${id}`, (each) => pagesOn(heldBy(each), id)));
  const columns: Column<WorkloadPicture>[] = [
    { title: 'Workload', cell: ({ workload }) => <WorkloadName name={workload} /> },
    { title: 'Tenant', cell: ({ tenant }) => tenant && <TenantLink tenant={tenant} /> },
    ...places,
    { ...figure('In huge pages', ({ hugeBytes }) => totalPages(hugeBytes)), optional: true },
    { ...figure('Limit', ({ limit }) => limit), optional: true },
    {
      title: 'Bound to',
      optional: true,
      cell: ({ allowedDomains }) => allowedDomains && formatIdList(allowedDomains),
    },
  ];
  const rows = workloads.toSorted((a, b) => totalPages(heldBy(b)) - totalPages(heldBy(a)));
  return <Table label="Workloads by domain" columns={columns} rows={rows} first={FIRST_ROWS} />;
}

function heldBy({ bytes, hugeBytes }: WorkloadPicture): WorkloadPicture['bytes'] {
  return addPages(bytes, hugeBytes);
}
