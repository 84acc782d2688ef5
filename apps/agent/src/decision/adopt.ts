// Brings running workloads into the ledger where they are: those that cannot be placed, and those
// that were granted memory by someone else.
import { ADOPTED_FROM_BYTES, adoptionOf, NO_WORKLOAD } from '@domainset/analysis';
import {
  amountsOf,
  bytesHeldBy,
  countPages,
  endsWithWorkload,
  formatIdList,
  labelOf,
  pagesOn,
  type PoolCounts,
  poolsOf,
  type Step,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import { NO_LIMIT } from '@domainset/machine';
import { type Action, atOnce } from './actions.js';
import { placementOn } from './confinement.js';
import { allocationNameOf } from './place.js';
import { reachOf } from './room.js';
import type { RecordPatch, Snapshot } from './snapshot.js';
import {
  chargedBy,
  freeing,
  homeOf,
  isHeldBack,
  isSameList,
  type RunningWorkload,
  stored,
  type Workload,
} from './workload.js';

export const ADOPT_GOAL = 'adopt';

/** Takes over the allocations that `run`, `adopt` or an agent of the release before has made. */
export function attach(workload: RunningWorkload, snapshot: Snapshot): Action | undefined {
  const { record, grants, unattached, label } = workload;
  const own = unattached.filter((each) => record.manager === 'run' || endsWithWorkload(each));
  if (grants.length > 0 || own.length === 0 || isHeldBack(workload, 'attach', snapshot))
    return undefined;
  const { host } = snapshot.ledger.view;
  const steps = own.map(({ tenant, allocation }): Step => ({
    type: 'AttachWorkload',
    host,
    tenant,
    allocation,
    instance: record.instance,
  }));
  const isGranted = own.every(({ basis }) => basis !== 'adoption');
  // Taking over is no change of policy, so an upgrade disturbs nothing.
  const then = {
    settled: record.settled ?? workload.policy,
    ...(isGranted && asFound({ ...workload, grants: own }, snapshot)),
  };
  const command = atOnce(host, steps, 'it is running');
  return {
    type: 'command',
    record,
    goal: 'attach',
    candidates: [command],
    summary: `take over ${label}`,
    then,
  };
}

/** What was set on a workload by whoever granted it memory, if the kernel shows that it was confined. */
function asFound({ record, kernel, grants }: RunningWorkload, snapshot: Snapshot): RecordPatch {
  const topology = { domains: snapshot.ledger.view.domains, movable: snapshot.movable };
  const placement = placementOn(homeOf(grants), { ...record.terms, cpus: undefined }, topology);
  const isPlaced = isSameList(placement.domains ?? [], kernel.domains);
  const isRun = record.manager === 'run';
  if (!isRun && (!isPlaced || snapshot.ledger.view.mode === 'watch')) return {};
  // A container's terms were read from its cgroup, where ours have replaced its own.
  const isContainer = !isRun && !record.terms.takesPolicy && !record.terms.guest;
  const hasOurCpus = record.terms.cpus === formatIdList(placement.cpus ?? []);
  const terms = isContainer
    ? { ...record.terms, domains: undefined, cpus: hasOurCpus ? undefined : record.terms.cpus }
    : record.terms;
  const isLimited =
    !terms.guest && kernel.size < NO_LIMIT && grants.some((each) => each.hugePages === undefined);
  const set = {
    ...(isPlaced ? placementOn(homeOf(grants), terms, topology) : { domains: kernel.domains }),
    limit: isLimited ? kernel.size : undefined,
  };
  return { terms, set, isDirty: !isRun };
}

/** Records a workload where its memory is, in place of a grant that it is not held to. */
export function adoptTracked(workload: RunningWorkload, snapshot: Snapshot): Action | undefined {
  const {
    record,
    grants,
    kernel,
    policy: { tenant },
    label,
  } = workload;
  const { host, mode, pageSize } = snapshot.ledger.view;
  if (tenant === undefined || mode === 'watch' || isHeldBack(workload, ADOPT_GOAL, snapshot))
    return undefined;
  const isUntrue =
    grants.every((each) => each.basis === 'rule' && endsWithWorkload(each)) &&
    (!record.set || isNowPooled(workload, snapshot));
  if (grants.length > 0 && !isUntrue) return undefined;
  const isSizeable =
    totalPages(kernel.held) * pageSize >= ADOPTED_FROM_BYTES || record.set !== undefined;
  const names = {
    host,
    tenant,
    workload: label,
    instance: record.instance,
    allocation: allocationNameOf(workload),
  };
  const steps: Step[] = freeing(grants, snapshot);
  if (isSizeable)
    steps.push({ type: 'AdoptWorkload', ...names, use: amountsOf(useToAdopt(workload)) });
  if (steps.length === 0) return undefined;
  const reason = 'it is running without a grant';
  const summary = isSizeable
    ? `adopt ${tenant}'s ${label}, as ${reason}`
    : `free ${label}, which is not confined`;
  return {
    type: 'command',
    record,
    goal: ADOPT_GOAL,
    candidates: [atOnce(host, steps, reason)],
    summary,
  };
}

/** One that is still confined gets even parts of its domains, from which its grant can grow again. */
function useToAdopt(workload: RunningWorkload): PoolCounts {
  const {
    record: { set, terms },
    kernel: { held },
  } = workload;
  if (!set?.domains || (terms.guest && totalPages(held) > 0)) return held;
  const reach = reachOf(workload);
  const huge = countPages(
    poolsOf(held).filter((pool) => typeof pool === 'string'),
    (pool) => pagesOn(held, pool),
  );
  return {
    ...huge,
    ...countPages(reach, () => Math.max(1, ...reach.map((id) => pagesOn(held, id)))),
  };
}

/**
 * A Proxmox guest is granted ordinary memory for the huge pages that its pool lacks. Once the ledger
 * has the grown pool, that would count twice.
 */
function isNowPooled(
  { record, grants, kernel: { held } }: RunningWorkload,
  { ledger, picture }: Snapshot,
): boolean {
  const charged = chargedBy(grants);
  if (!record.terms.guest || poolsOf(charged).every((pool) => typeof pool === 'string'))
    return false;
  const huge = poolsOf(held).reduce<number>(
    (sum, pool) => sum + (typeof pool === 'string' ? pagesOn(held, pool) : 0),
    0,
  );
  const knowsEveryPool = picture.domains.every(({ id, hugePages }) => {
    const known = ledger.view.domains.find((each) => each.id === id)?.hugePages ?? [];
    return hugePages.every(
      ({ size, count }) => count <= (known.find((pool) => pool.size === size)?.count ?? 0),
    );
  });
  return knowsEveryPool && totalPages(charged) <= huge;
}

/** The sizeable workloads that have a rule, and that no manager can confine, such as jobs and sessions. */
export function unmanaged(
  tracked: readonly Workload[],
  snapshot: Snapshot,
): (WorkloadPicture & { tenant: string })[] {
  const { picture, ledger, isPassive } = snapshot;
  if (isPassive || ledger.view.mode === 'watch') return [];
  const names = new Set(tracked.map(({ kernel }) => kernel?.name));
  return picture.workloads.flatMap((each) => {
    if (
      names.has(each.workload) ||
      bytesHeldBy(each) < ADOPTED_FROM_BYTES ||
      NO_WORKLOAD.test(each.workload)
    )
      return [];
    const tenant = ledger.ruleFor(labelOf(each.workload))?.tenant;
    return tenant === undefined ? [] : { ...each, tenant };
  });
}

export function adoptUnmanaged(rows: ReturnType<typeof unmanaged>, { ledger }: Snapshot): Action[] {
  const granted = new Set(ledger.allocations.map(({ workload }) => workload));
  const reason = 'it is running without a grant';
  return rows
    .filter(
      ({ workload }) => !granted.has(stored(workload)) && !granted.has(stored(labelOf(workload))),
    )
    .map((each) => ({
      type: 'command',
      goal: ADOPT_GOAL,
      candidates: [{ ...adoptionOf(ledger.view, each.tenant, each), reason }],
      summary: `adopt ${each.tenant}'s ${each.workload}, as ${reason}`,
    }));
}
