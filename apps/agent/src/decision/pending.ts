// Carries out the moves and resizes that the ledger has begun, and says how each ended.
import type { WorkloadAllocation } from '@domainset/analysis';
import {
  addPages,
  amountsOf,
  atMost,
  byDomain,
  countPages,
  domainsOf,
  type FinishMove,
  formatBytes,
  formatPages,
  LIMITS,
  nameDomains,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  poolOf,
  type PoolCounts,
  totalPages,
  usablePages,
} from '@domainset/domain';
import { type Confinement, NEGLIGIBLE_BYTES } from '@domainset/machine';
import { type Action, atOnce } from './actions.js';
import { isMovableOnly, placementOn } from './confinement.js';
import type { FreeNow } from './room.js';
import type { RecordPatch, Snapshot } from './snapshot.js';
import {
  dangerOf,
  isConfined,
  isSameList,
  isSameSize,
  type RunningWorkload,
  sizedGrants,
} from './workload.js';

export const MOVE_GOAL = 'move';

export function resizeGoal(pages: number): string {
  return `resize to ${pages}`;
}

export function finishPending(
  workload: RunningWorkload,
  snapshot: Snapshot,
  free: FreeNow,
): Action | undefined {
  const { record, grants, label } = workload;
  const pending = grants.filter((each) => each.pending);
  const [first] = pending;
  if (!first) return undefined;
  const { host, revision } = snapshot.ledger.view;
  const begunAt = Math.max(...pending.map(({ changedAt = 0 }) => changedAt));
  const isMove = pending.some((each) => !each.pending?.isResize);
  const goal = isMove ? MOVE_GOAL : resizeGoal(totalPages(targetOf(first)));
  const end = (
    usable: (grant: WorkloadAllocation) => PageCounts,
    obstacle: string | undefined,
    then: RecordPatch,
  ): Action => {
    const steps = pending.map((each) =>
      settling(each, usable(each), workload.kernel.held, snapshot, obstacle),
    );
    const verb = isMove ? 'move' : 'resize';
    const summary =
      obstacle === undefined ? `${verb} ${label}` : `end the ${verb} of ${label}: ${obstacle}`;
    return {
      type: 'command',
      record,
      candidates: [atOnce(host, steps, `the agent has ended its ${verb}`)],
      summary,
      then,
    };
  };
  const giveUp = (message: string): Action =>
    end((each) => each.pending?.from ?? NO_PAGES, message, {
      failure: { goal, message, revision, at: snapshot.now },
    });

  const { failure, appliedAt = -1 } = record;
  if (failure?.goal === goal && !failure.code && failure.revision >= begunAt)
    return giveUp(failure.message);
  const confinement = confinementAfter(workload, isMove, snapshot);
  if (appliedAt >= begunAt || (!isMove && isAlreadySized(workload, confinement, snapshot))) {
    // What was in the way of its rule may have gone.
    const retry = record.problem && { settled: undefined, problem: undefined };
    return end(targetOf, isMove ? whatStayed(workload, snapshot) : undefined, {
      failure: undefined,
      ...retry,
    });
  }
  const obstacle =
    (isMove
      ? obstacleToMove(workload, snapshot)
      : obstacleToResize(workload, confinement, snapshot)) ?? lackOfRoom(workload, snapshot, free);
  if (obstacle !== undefined) return giveUp(obstacle);
  return { type: 'confine', record, goal, confinement, then: { appliedAt: revision } };
}

/** Leaves an allocation with its usable pages, and what its workload still holds on its other domains. */
export function settling(
  grant: WorkloadAllocation,
  usable: PageCounts,
  held: PoolCounts,
  { ledger: { view } }: Snapshot,
  obstacle?: string,
): FinishMove {
  const { tenant, allocation, placement, hugePages } = grant;
  const left = domainsOf(placement).filter((id) => pagesOn(usable, id) === 0);
  const there = atMost(
    countPages(left, (id) => pagesOn(held, poolOf(id, hugePages))),
    placement,
  );
  const stayed = totalPages(there) * view.pageSize >= NEGLIGIBLE_BYTES ? there : undefined;
  return {
    type: 'FinishMove',
    host: view.host,
    tenant,
    allocation,
    asOf: view.revision,
    placement: amountsOf(addPages(usable, stayed ?? NO_PAGES)),
    stayed: stayed && amountsOf(stayed),
    obstacle: obstacle?.slice(0, LIMITS.noticeLength),
  };
}

function targetOf(grant: WorkloadAllocation): PageCounts {
  return grant.pending?.to ?? usablePages(grant);
}

function destinationOf({ grants }: RunningWorkload): number[] {
  return domainsOf(grants.map(targetOf).reduce(addPages));
}

/** A move leaves the limit as it is, and a resize the domains. */
function confinementAfter(
  workload: RunningWorkload,
  isMove: boolean,
  snapshot: Snapshot,
): Confinement {
  const {
    record: { set, terms },
    kernel,
  } = workload;
  const { domains, pageSize } = snapshot.ledger.view;
  const sized = sizedGrants(workload);
  const size = sized.reduce((sum, each) => sum + totalPages(targetOf(each)), 0) * pageSize;
  const isResized = sized.some((each) => each.pending?.isResize);
  const limit = !isResized
    ? set?.limit
    : isSameSize(size, kernel.size, pageSize)
      ? kernel.size
      : size;
  const placement = isMove
    ? placementOn(destinationOf(workload), terms, { domains, movable: snapshot.movable })
    : set;
  return { ...placement, limit };
}

/** As after somebody else's change, or for huge pages, which no limit of ours bounds. */
function isAlreadySized(
  { record, kernel, grants }: RunningWorkload,
  { limit }: Confinement,
  { ledger }: Snapshot,
): boolean {
  const wouldLoseHugePages = grants.some((grant) => {
    const { hugePages } = grant;
    const holds = (id: number): number => pagesOn(kernel.held, poolOf(id, hugePages));
    return (
      hugePages && domainsOf(targetOf(grant)).some((id) => holds(id) > pagesOn(targetOf(grant), id))
    );
  });
  if (record.terms.guest)
    return limit !== undefined && isSameSize(limit, kernel.size, ledger.pageSize);
  return !wouldLoseHugePages && limit === record.set?.limit;
}

function obstacleToResize(
  { record, kernel }: RunningWorkload,
  { limit }: Confinement,
  { ledger }: Snapshot,
): string | undefined {
  if (record.terms.guest) {
    return `A guest's size is its own, which is ${formatBytes(kernel.size)}. Change that through its manager, and the grant follows.`;
  }
  if (limit === record.set?.limit) return 'It holds more huge pages than that.';
  return dangerOf(limit ?? Infinity, kernel, ledger.pageSize);
}

function obstacleToMove(workload: RunningWorkload, snapshot: Snapshot): string | undefined {
  const { grants, record } = workload;
  const [from, to] = [
    domainsOf(grants.map((each) => each.pending?.from ?? usablePages(each)).reduce(addPages)),
    destinationOf(workload),
  ];
  if (isSameList(from, to) && isConfined(workload) && record.set?.policy) return undefined;
  if (isMovableOnly(to, snapshot)) {
    return `The memory of ${nameDomains(to)} is all movable. A workload can be held to that only from its start.`;
  }
  const keepsItsShape =
    isConfined(workload) &&
    from.length === to.length &&
    grants.every((each) => isSameList(domainsOf(targetOf(each)), to));
  if (to.length === 1 || keepsItsShape) return undefined;
  return 'It can be spread over several domains only as it starts. Move it to one.';
}

/** The ledger began the change on its last report, and the domains may have filled since. */
function lackOfRoom(
  workload: RunningWorkload,
  { ledger }: Snapshot,
  free: FreeNow,
): string | undefined {
  const { grants, kernel } = workload;
  const charged = grants.reduce((sum, each) => sum + totalPages(targetOf(each)), 0);
  // An adopted workload may have outgrown its grant.
  const excess = Math.max(0, totalPages(kernel.held) - charged);
  for (const { pending, hugePages } of grants) {
    for (const id of domainsOf(pending?.to ?? NO_PAGES)) {
      if (pagesOn(pending?.to ?? NO_PAGES, id) <= pagesOn(pending?.from ?? NO_PAGES, id)) continue;
      const short = (pending?.isResize ? 0 : excess) - free(poolOf(id, hugePages));
      if (short * ledger.pageSize <= 2 * NEGLIGIBLE_BYTES) continue;
      return `Domain ${id} is really ${formatPages(short, ledger.pageSize)} short, since more is in use there than the ledger knew.`;
    }
  }
  return undefined;
}

function whatStayed(
  workload: RunningWorkload,
  { ledger: { pageSize } }: Snapshot,
): string | undefined {
  const { held, shared } = workload.kernel;
  const to = destinationOf(workload);
  const all = byDomain(held);
  const left = domainsOf(all).filter((id) => !to.includes(id));
  const bytes = left.reduce((sum, id) => sum + pagesOn(all, id), 0) * pageSize;
  if (bytes < NEGLIGIBLE_BYTES) return undefined;
  const isShared = left.reduce((sum, id) => sum + pagesOn(shared, id), 0) >= bytes / 2;
  const cause = isShared
    ? 'It is in tmpfs or shared memory that no process maps, which the kernel cannot move.'
    : 'The kernel could not move it. A device may have pinned it, or a pool lacked pages.';
  const places = left.filter((id) => pagesOn(all, id) * pageSize >= NEGLIGIBLE_BYTES / left.length);
  return `${formatBytes(bytes)} stayed on ${nameDomains(places)}. ${cause}`;
}
