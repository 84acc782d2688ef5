import type { ReactNode } from 'react';
import type { AllocationView, HostView, Page, WaiterView } from '@domainset/application';
import { describePages, describeTerms } from '@domainset/client';
import { domainsOf, formatPages, nameDomains, pagesOn } from '@domainset/domain';
import { AllocationLink, RevisionLink } from '../../ui/links.js';
import { Badge } from '../../ui/notice.js';
import { count, sum, unbroken } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { Stranded } from '../../ui/partition-columns.js';
import { Empty } from '../../ui/states.js';
import { type Column, ShowMore, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import { Deadline, WorkloadName } from '../../ui/terms.js';
import { taskColumn } from '../administer/task-column.js';

interface Props<Item> {
  readonly view: HostView;
  readonly page: Page<Item>;
  /** Loads more rows. Absent once the row limit is reached. */
  readonly more: (() => void) | undefined;
}

const NAMES: readonly Column<AllocationView | WaiterView>[] = [
  { title: 'Name', cell: (each) => <AllocationLink {...each} /> },
  { title: 'Tenant', cell: ({ tenant }) => <TenantLink tenant={tenant} /> },
  { title: 'Domainset', cell: ({ domainset }) => <code>{domainset}</code> },
  {
    title: 'Workload',
    optional: true,
    cell: ({ workload }) => workload && <WorkloadName name={workload} />,
  },
  { title: 'Terms', optional: true, cell: describeTerms },
];

const GRANTED: readonly Column<AllocationView>[] = [
  ...NAMES,
  { title: 'Held', numeric: true, cell: ({ held, pageSize }) => formatPages(held, pageSize) },
  {
    title: 'Where',
    cell: (each) => (
      <p>
        {describePlacement(each)} <Stranded {...each} />
      </p>
    ),
  },
  { title: 'Lease ends', optional: true, cell: (each) => each.expiresAt && <Deadline {...each} /> },
  taskColumn(({ host, tenant, allocation, expiresAt, overdue }) => ({
    name: allocation,
    values: { host, tenant, allocation },
    tasks: {
      resize: 'Resize',
      move: 'Move',
      free: 'Free',
      ...(expiresAt && !overdue && { renew: 'Renew' }),
    },
  })),
];

const QUEUED: readonly Column<WaiterView>[] = [
  ...NAMES,
  { title: 'Wants', numeric: true, cell: ({ pages, pageSize }) => formatPages(pages, pageSize) },
  {
    title: 'Short by',
    numeric: true,
    cell: ({ short, neverFits, pageSize }) =>
      neverFits ? <Badge tone="bad">can never fit</Badge> : formatPages(short, pageSize),
  },
  {
    title: 'Held up by',
    optional: true,
    cell: ({ host, heldUpBy }) => heldUpBy && <RevisionLink host={host} revision={heldUpBy} />,
  },
  { title: 'Gives up', optional: true, cell: (each) => each.expiresAt && <Deadline {...each} /> },
  taskColumn(({ host, tenant, allocation }) => ({
    name: allocation,
    values: { host, tenant, allocation },
    tasks: { free: 'Withdraw' },
  })),
];

export function Allocations(props: Props<AllocationView>): ReactNode {
  const total = sum(props.view.tenants, ({ counts }) => counts.allocations);
  return <Requests {...props} title="Allocations" columns={GRANTED} total={total} />;
}

export function Waiters(props: Props<WaiterView>): ReactNode {
  const total = sum(props.view.tenants, ({ counts }) => counts.waiters);
  return total > 0 && <Requests {...props} title="Waiting" columns={QUEUED} total={total} />;
}

function Requests<Item>(
  props: Props<Item> & { title: string; columns: readonly Column<Item>[]; total: number },
): ReactNode {
  const { title, columns, total, page, more } = props;
  const left = total - page.items.length;
  return (
    <Panel
      title={title}
      aside={`${left > 0 ? `${count(page.items.length)} of ` : ''}${count(total)}`}
    >
      {total === 0 ? (
        <Empty title="Nothing is allocated" />
      ) : (
        <Table label={`${title} by tenant`} columns={columns} rows={page.items} first={Infinity} />
      )}
      {more && <ShowMore left={left} onClick={more} />}
    </Panel>
  );
}

function describePlacement({ placement, pageSize }: AllocationView): string {
  const domains = domainsOf(placement);
  const sizes = new Set(domains.map((id) => formatPages(pagesOn(placement, id), pageSize)));
  const isEven = domains.length > 1 && sizes.size === 1;
  return isEven
    ? `evenly on ${nameDomains(domains)}`
    : unbroken(describePages(placement, pageSize));
}
