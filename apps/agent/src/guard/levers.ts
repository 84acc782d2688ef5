import type { GuardAction, GuardLedger } from '@domainset/analysis';
import { present, RefusalError } from '@domainset/domain';
import type { Confinement } from '@domainset/machine';
import type { Control, Executor } from '../control/executor.js';
import type { Emergency, KernelSample } from '../control/kernel.js';
import { keyOf } from '../control/tracker.js';
import { placementOn } from '../decision/confinement.js';

export interface Machinery extends Control {
  readonly executor: Executor;
  readonly emergency: Emergency;
}

interface Look {
  readonly sample: KernelSample;
  readonly now: number;
  readonly ledger?: GuardLedger;
}

/** Carries out an action of the guard's. It resolves once the kernel has it, and needs no ledger. */
export async function pull(action: GuardAction, look: Look, machinery: Machinery): Promise<void> {
  const { lever, workload, limit = 0 } = action;
  const { emergency } = machinery;
  const { cgroup } = present(
    look.sample.picture.workloads.find((each) => each.workload === workload),
    workload,
  );
  if (lever === 'slow') await emergency.slow(cgroup);
  else if (lever === 'cap') await emergency.cap(cgroup, limit);
  else if (lever === 'lift') emergency.lift(cgroup);
  else await relocate(action, look, machinery);
}

/** It becomes a change like any other of the loop's, so it is finished after a crash, and ends with its workload. */
async function relocate(
  action: GuardAction,
  { sample, now, ledger }: Look,
  { tracker, executor, emergency }: Machinery,
): Promise<void> {
  const { lever, workload, to = 0, cpuset, isUrgent } = action;
  const found = sample.running.find(({ name }) => name === workload);
  if (found) await tracker.notice({ ...sample, running: [found] }, now, () => true);
  const known = found && tracker.get(keyOf(found));
  if (!found || !known)
    throw new RefusalError('ENOENT', 'It has ended, or no manager can confine it.');
  const circumstances = { now, revision: -1, isRunning: true };
  const underWay = executor.busy.get(keyOf(found));

  // Its new pages go where its CPUs are, so it cannot keep those that it chose.
  const terms = {
    ...known.terms,
    cpus: undefined,
    formerCpus: known.terms.cpus ?? known.terms.formerCpus,
  };
  const placement = placementOn([to], terms, {
    domains: ledger?.domains ?? [],
    movable: sample.movable,
  });
  const { cpus } = placement;
  const confinement: Confinement = {
    ...(lever === 'move' ? placement : { domains: cpuset, cpus }),
    limit: known.set?.limit,
  };
  const redirect = async (): Promise<void> =>
    isUrgent ? emergency.redirect(found.cgroup, { domains: cpuset, cpus }) : undefined;
  if (underWay) await Promise.all([redirect(), underWay]);
  if (lever === 'return') {
    executor.begin({ type: 'restore', record: known }, circumstances);
    return;
  }

  tracker.patch(known, { terms });
  const change = {
    type: 'confine',
    record: { ...known, terms },
    goal: 'rescue',
    confinement,
    isAccepting: true,
  } as const;
  await new Promise<void>((resolve, reject) => {
    executor.begin(change, circumstances, () => redirect().then(resolve, reject));
    void executor.busy
      .get(keyOf(found))
      ?.then(() => reject(new RefusalError('ENOENT', 'Its settings have just been taken back.')));
  });
}
