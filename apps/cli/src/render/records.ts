import type { AllocationView, ObjectView, ThreadView, WaiterView } from '@domainset/application';
import { describePages, describeTerms } from '@domainset/client';
import {
  byPool,
  domainsOf,
  endOf,
  formatIdList,
  formatPages,
  formatSeconds,
  totalPages,
} from '@domainset/domain';
import { type Column, facts, table } from './table.js';
import { plain, style } from './text.js';
import { formatTime } from './time.js';

const MOST_RANGES_SHOWN = 8;

const OWNER: readonly Column<{ host: string; tenant: string }>[] = [
  { title: 'host', cell: ({ host }) => host },
  { title: 'tenant', cell: ({ tenant }) => tenant },
];

type RequestView = AllocationView | WaiterView;

const TERMS: readonly Column<RequestView>[] = [
  { title: 'as', cell: describeTerms },
  { title: 'workload', cell: ({ workload }) => workload && plain(workload) },
  { title: 'until', cell: expiryOf },
];

function expiryOf({ expiresAt, overdue }: RequestView): string | undefined {
  return expiresAt && formatTime(expiresAt) + (overdue ? style.yellow(' (overdue)') : '');
}

export function threadTable(threads: readonly ThreadView[]): string {
  return table<ThreadView>(
    threads,
    [
      ...OWNER,
      { title: 'thread', cell: (t) => t.thread },
      { title: 'cpu', cell: (t) => t.cpu, right: true },
      { title: 'local domain', cell: (t) => t.local, right: true },
      { title: 'domainset', cell: (t) => t.domainset + (t.inherited ? " (the tenant's)" : '') },
    ],
    'No threads.',
  );
}

export function objectTable(objects: readonly ObjectView[]): string {
  return table<ObjectView>(
    objects,
    [
      ...OWNER,
      { title: 'object', cell: (o) => o.object },
      { title: 'claimed', cell: (o) => formatPages(o.claimed, o.pageSize), right: true },
      { title: 'stride', cell: (o) => formatPages(o.stride, o.pageSize), right: true },
      { title: 'color', cell: (o) => o.color, right: true },
      { title: 'domainset', cell: (o) => o.domainset ?? "(the thread's)" },
    ],
    'No objects.',
  );
}

export function allocationTable(allocations: readonly AllocationView[]): string {
  return table<AllocationView>(
    allocations,
    [
      ...OWNER,
      { title: 'allocation', cell: (a) => a.allocation },
      { title: 'held', cell: (a) => formatPages(a.held, a.pageSize), right: true },
      { title: 'on domains', cell: (a) => formatIdList(domainsOf(a.placement)) },
      { title: 'placed under', cell: (a) => a.domainset },
      { title: 'thread', cell: (a) => a.thread },
      { title: 'object', cell: (a) => a.object },
      ...TERMS,
      { title: '', cell: (a) => (totalPages(a.stranded) > 0 ? style.yellow('stranded') : '') },
    ],
    'No allocations.',
  );
}

function waitReason({ neverFits, short, heldUpBy, pageSize }: WaiterView): string {
  if (neverFits) return style.red('can never fit');
  const behind = heldUpBy === undefined ? '' : `, behind the waiter of revision ${heldUpBy}`;
  return `${formatPages(short, pageSize)} short${behind}`;
}

export function queueTable(waiters: readonly WaiterView[]): string {
  return table<WaiterView>(
    waiters,
    [
      ...OWNER,
      { title: 'allocation', cell: (w) => w.allocation },
      { title: 'size', cell: (w) => formatPages(w.pages, w.pageSize), right: true },
      { title: 'domainset', cell: (w) => w.domainset },
      { title: 'since revision', cell: (w) => w.queuedAt, right: true },
      ...TERMS,
      { title: '', cell: waitReason },
    ],
    'Nothing is waiting.',
  );
}

export function allocationDetails(view: RequestView): string {
  const common = {
    Allocation: `${view.allocation} of ${view.tenant} on ${view.host}`,
    Size: formatPages(view.pages, view.pageSize),
    As: describeTerms(view),
    Workload: view.workload && plain(view.workload),
    Lease: view.ttl && formatSeconds(view.ttl),
    Until: expiryOf(view),
    Thread: view.thread,
    CPU: view.cpu,
    Object: view.object ?? '(anonymous)',
    Domainset: view.domainset,
  };
  if (view.status === 'queued') {
    return facts({ ...common, Waiting: `since revision ${view.queuedAt}: ${waitReason(view)}` });
  }
  const ranges = view.ranges.map((range) => `${range.offset}-${endOf(range) - 1}`);
  const more = ranges.splice(MOST_RANGES_SHOWN).length;
  return facts({
    ...common,
    Granted: `at revision ${view.grantedAt}`,
    Holds: describePages(byPool(view.placement, view.hugePages), view.pageSize),
    Becoming: view.pending && describePages(view.pending.to, view.pageSize),
    'Left behind': view.stayed && describePages(view.stayed, view.pageSize),
    Obstacle: view.obstacle && plain(view.obstacle),
    Instance: view.instance && plain(view.instance),
    Pages: ranges.join(', ') + (more > 0 ? `, and ${more} more ranges` : ''),
    Stranded: totalPages(view.stranded) > 0 ? describePages(view.stranded, view.pageSize) : '',
  });
}
