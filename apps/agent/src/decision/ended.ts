// A grant ends when its memory is gone, which may be long after its processes.
import type { WorkloadAllocation } from '@domainset/analysis';
import {
  addPages,
  amountsOf,
  atMost,
  countPages,
  type DomainBytes,
  domainsOf,
  endsWithWorkload,
  formatPages,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  type Step,
  subtractPages,
  totalPages,
} from '@domainset/domain';
import { NEGLIGIBLE_BYTES } from '@domainset/machine';
import { atOnce, type LedgerAction } from './actions.js';
import { isWorthTrimming } from './follow.js';
import type { Snapshot } from './snapshot.js';
import { freeing, stored, type Workload } from './workload.js';

/** Frees what has ended, less what it left in tmpfs, and gives up changes that nobody can carry out. */
export function releases(workloads: readonly Workload[], snapshot: Snapshot): LedgerAction[] {
  const { ledger, isPassive } = snapshot;
  const live = workloads.filter(({ phase }) => phase !== 'ended');
  const instances = new Set(live.map(({ record }) => record.instance));
  const known = new Set(workloads.map(({ record }) => record.instance));
  const starting = new Set(
    live.filter(({ call }) => call?.kind === 'start').map(({ label }) => label),
  );
  const labels = new Set(live.map(({ label }) => label));
  const hasEnded = ({
    instance,
    workload = '',
    basis,
    allocation,
  }: WorkloadAllocation): boolean => {
    if (isPassive) return basis === 'adoption' && !snapshot.mayBeRunning(workload);
    if (instance !== undefined) {
      // A partial sample may have missed it, unless it is known to be over or has started again.
      const isCertain = !snapshot.isPartial || known.has(instance) || starting.has(workload);
      return isCertain && !instances.has(instance);
    }
    return (
      endsWithWorkload({ basis, allocation }) &&
      (starting.has(workload) || !snapshot.mayBeRunning(workload))
    );
  };

  const left = new Map<string, PageCounts>();
  for (const { label, bytes } of snapshot.leftovers)
    left.set(
      stored(label),
      addPages(left.get(stored(label)) ?? NO_PAGES, inPages(bytes, ledger.pageSize)),
    );
  const ofWorkloads = ledger.allocations.flatMap((grant) => {
    const { workload } = grant;
    if (workload === undefined) return [];
    if (!hasEnded(grant)) {
      const isUncontrolled = grant.pending && grant.instance === undefined && !labels.has(workload);
      return isUncontrolled ? giveUp(grant, snapshot) : [];
    }
    if (!endsWithWorkload(grant)) return detach(grant, snapshot);
    const kept =
      grant.hugePages === undefined
        ? atMost(grant.placement, left.get(workload) ?? NO_PAGES)
        : NO_PAGES;
    left.set(workload, subtractPages(left.get(workload) ?? NO_PAGES, kept));
    return shrink(grant, kept, [], snapshot);
  });
  return [...ofWorkloads, ...endedRuns(snapshot)];
}

/** A run's supervisor frees it, unless it was killed, lost the ledger, or left memory in tmpfs. */
function endedRuns(snapshot: Snapshot): LedgerAction[] {
  const {
    view: { host, pageSize },
    allocations,
  } = snapshot.ledger;
  return snapshot.endedRuns.flatMap(({ tenant, name, held }) => {
    const removal: Step = { type: 'RemoveThread', host, tenant, thread: name };
    const grant = allocations.find((each) => each.tenant === tenant && each.allocation === name);
    if (grant) {
      // Only an allocation that a workload is attached to can be trimmed.
      const kept = atMost(grant.placement, inPages(held, pageSize));
      if (grant.instance !== undefined || totalPages(kept) * pageSize < NEGLIGIBLE_BYTES)
        return shrink(grant, kept, [removal], snapshot);
      const command = {
        type: 'AttachWorkload',
        host,
        tenant,
        allocation: name,
        instance: name,
      } as const;
      return { type: 'command', candidates: [command], summary: `take over ${name}` };
    }
    // It may be waiting for memory.
    const withdrawal: Step = { type: 'Free', host, tenant, allocation: name };
    const candidates = [[withdrawal, removal], [removal]].map((steps) =>
      atOnce(host, steps, 'its run has died'),
    );
    return {
      type: 'command',
      candidates,
      summary: `reclaim ${tenant}'s ${name}, whose run has died`,
    };
  });
}

function shrink(
  grant: WorkloadAllocation,
  kept: PageCounts,
  alsoAtEnd: readonly Step[],
  snapshot: Snapshot,
): LedgerAction[] {
  const { host, pageSize, revision: asOf } = snapshot.ledger.view;
  const { tenant, allocation, workload = allocation, placement, pending } = grant;
  const action = (steps: readonly Step[], reason: string, summary: string): LedgerAction[] => [
    { type: 'command', candidates: [atOnce(host, steps, reason)], summary },
  ];
  if (totalPages(kept) * pageSize < NEGLIGIBLE_BYTES) {
    return action(
      [...freeing([grant], snapshot), ...alsoAtEnd],
      'it has ended',
      `free ${workload}, which has ended`,
    );
  }
  if (!pending && !isWorthTrimming(totalPages(placement) * pageSize, totalPages(kept) * pageSize))
    return [];
  const obstacle = pending && 'It ended meanwhile.';
  const step: Step = {
    type: 'FinishMove',
    host,
    tenant,
    allocation,
    placement: amountsOf(kept),
    obstacle,
    asOf,
  };
  const summary = `keep ${formatPages(totalPages(kept), pageSize)} of ${workload}, which it has left in tmpfs`;
  return action([step], 'it has ended, and left memory in tmpfs', summary);
}

/** What a tenant has set aside for a workload stays the tenant's. */
function detach(grant: WorkloadAllocation, snapshot: Snapshot): LedgerAction[] {
  if (grant.pending) return giveUp(grant, snapshot, 'It ended meanwhile.');
  const { host } = snapshot.ledger.view;
  const { tenant, allocation, workload = allocation } = grant;
  const command = {
    type: 'AttachWorkload',
    host,
    tenant,
    allocation,
    instance: null,
    reason: 'it has ended',
  } as const;
  return [
    {
      type: 'command',
      candidates: [command],
      summary: `leave ${allocation} to ${tenant}, as ${workload} has ended`,
    },
  ];
}

function giveUp(
  { tenant, allocation, pending }: WorkloadAllocation,
  { ledger: { view }, isPassive }: Snapshot,
  obstacle = isPassive
    ? 'The agent of this host only records. Run "domainset agent" there.'
    : 'It has no manager through which it could be confined.',
): LedgerAction[] {
  const { host, revision: asOf } = view;
  const command = {
    type: 'FinishMove',
    host,
    tenant,
    allocation,
    placement: amountsOf(pending?.from ?? NO_PAGES),
    obstacle,
    asOf,
  } as const;
  return [
    {
      type: 'command',
      candidates: [command],
      summary: `give up the change of ${allocation}. ${obstacle}`,
    },
  ];
}

function inPages(bytes: DomainBytes, pageSize: number): PageCounts {
  return countPages(domainsOf(bytes), (id) => Math.ceil(pagesOn(bytes, id) / pageSize));
}
