// The agent's one decision. It is pure: from a snapshot it says what to do next, one step for each
// workload. The agent does that, looks again, and decides again, until there is nothing left to do.
import type { Account } from '@domainset/analysis';
import { endsWithWorkload, LIMITS, type Notice } from '@domainset/domain';
import { NO_LIMIT } from '@domainset/machine';
import { type Action, atOnce } from './actions.js';
import { adoptTracked, adoptUnmanaged, attach, unmanaged } from './adopt.js';
import { releases } from './ended.js';
import { acceptChange, followRule, needOfKernel, pursue, trimStayed } from './follow.js';
import { noticeOf } from './notices.js';
import { finishPending } from './pending.js';
import { admit, placeRunning } from './place.js';
import { accountNow, type FreeNow, freeNow, isStale } from './room.js';
import type { Snapshot } from './snapshot.js';
import { moveUngranted } from './ungranted-move.js';
import {
  freeing,
  isConfined,
  isSamePolicy,
  type RunningWorkload,
  stored,
  type Workload,
  workloadsIn,
} from './workload.js';

export interface Plan {
  readonly actions: readonly Action[];
  /** What a report made now would say. */
  readonly account: Account;
  readonly notices: readonly Notice[];
}

export function decide(snapshot: Snapshot): Plan {
  const workloads = workloadsIn(snapshot);
  const running = workloads.filter((each): each is RunningWorkload => each.kernel !== undefined);
  const account = accountNow(running, snapshot);
  const free = freeNow(account, snapshot);
  const others = unmanaged(workloads, snapshot);
  const notices = [
    ...running.flatMap((each) => noticeOf(each, snapshot)),
    ...others.map(({ tenant, workload }): Notice => ({
      kind: 'unprotected',
      tenant,
      workload: stored(workload),
      message: 'No manager can confine a workload of its kind.',
    })),
  ].slice(0, LIMITS.noticesPerReport);

  const steps = [
    ...workloads.flatMap(
      (each) => (each.isBusy ? undefined : nextStep(each, snapshot, free)) ?? [],
    ),
    ...adoptUnmanaged(others, snapshot),
  ];
  const takes = steps.reduce((sum, step) => sum + takenBy(step), 0);
  const mustReport = (takes > 0 && isStale(account, takes, snapshot)) || isNews(notices, snapshot);
  // Memory is asked for only once the ledger has back all that has ended, and knows what is in use.
  const actions = [
    ...releases(workloads, snapshot),
    ...(mustReport ? [{ type: 'report' } as const] : []),
    ...steps,
  ];
  return { actions, account, notices };
}

function nextStep(workload: Workload, snapshot: Snapshot, free: FreeNow): Action | undefined {
  const { record, phase, call, kernel } = workload;
  if (call?.kind === 'start') return admit(workload, snapshot);
  if (phase === 'ended')
    return { type: record.isDirty || record.hasRemainder ? 'restore' : 'forget', record };
  if (!kernel) return undefined;
  const running = { ...workload, kernel };
  if (record.applying) return { type: 'confine', record, ...record.applying };
  const need = needOfKernel(running, snapshot);
  return (
    attach(running, snapshot) ??
    standDown(running, snapshot) ??
    acceptChange(running, snapshot) ??
    finishPending(running, snapshot, free) ??
    (call && moveUngranted(running, call.to, snapshot, free)) ??
    // A rule waits until the grant matches what the kernel is set to.
    (need ? pursue(running, need, snapshot) : followPolicy(running, snapshot)) ??
    trimStayed(running, snapshot) ??
    (isSamePolicy(record.settled, workload.policy) || record.set
      ? adoptTracked(running, snapshot)
      : undefined)
  );
}

/** What we set, we take back: when the rule, the hooks or the mode go. A rule's grant goes with it. */
function standDown(
  { record, policy, grants, label }: RunningWorkload,
  snapshot: Snapshot,
): Action | undefined {
  if (policy.isEnforced || record.manager === 'run' || isSamePolicy(record.settled, policy))
    return undefined;
  // What an operator has set by hand, with nothing enforced, stays.
  if (record.isDirty && (record.settled?.isEnforced ?? !record.set))
    return { type: 'restore', record };
  const unruled = grants.filter(
    (each) => each.basis === 'rule' && endsWithWorkload(each) && each.tenant !== policy.tenant,
  );
  if (unruled.length === 0) {
    return {
      type: 'note',
      record,
      then: { settled: policy, grantedFor: undefined, failure: undefined, problem: undefined },
    };
  }
  const command = atOnce(
    snapshot.ledger.view.host,
    freeing(unruled, snapshot),
    'its rule has gone',
  );
  return {
    type: 'command',
    record,
    candidates: [command],
    summary: `free ${label}, whose rule has gone`,
  };
}

function followPolicy(workload: RunningWorkload, snapshot: Snapshot): Action | undefined {
  const { record, policy, grants, kernel } = workload;
  const { settled, terms } = record;
  if (!policy.isEnforced || policy.tenant === undefined || record.unconfirmedSince !== undefined)
    return undefined;
  if (isSamePolicy(settled, policy)) {
    // It may have been waiting only for a size, which somebody has now given it.
    const hasNewSize =
      !record.set && !terms.guest && terms.size === undefined && kernel.size < NO_LIMIT;
    return hasNewSize
      ? {
          type: 'note',
          record,
          then: { settled: undefined, terms: { ...terms, size: kernel.size } },
        }
      : undefined;
  }
  const isPlaced =
    isConfined(workload) &&
    settled?.isEnforced === true &&
    settled.tenant === policy.tenant &&
    grants.length > 0;
  return isPlaced
    ? followRule(workload, snapshot)
    : placeRunning(workload, policy.tenant, snapshot);
}

function takenBy(action: Action): number {
  return action.type === 'command' ? (action.takes ?? 0) : 0;
}

/** That a workload is over its limit, or no longer is, cannot wait for the next report. */
function isNews(notices: readonly Notice[], { ledger, isPassive }: Snapshot): boolean {
  const overLimit = (all: readonly Notice[]): string =>
    all
      .flatMap(({ kind, workload }) => (kind === 'over-limit' ? workload : []))
      .sort()
      .join();
  return !isPassive && overLimit(notices) !== overLimit(ledger.view.observation?.notices ?? []);
}
