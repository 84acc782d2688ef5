// A workload's first grant: as it starts, if a hook calls, and else just afterwards.
import {
  AGENT_PREFIX,
  type Command,
  domainsOf,
  endsWithWorkload,
  type ErrorCode,
  RefusalError,
  type Step,
  totalPages,
} from '@domainset/domain';
import type { Confinement, HookReply } from '@domainset/machine';
import { allocateParts, type Part } from '@domainset/text';
import { type Action, atOnce } from './actions.js';
import { type Candidate, pagesOf } from './candidates.js';
import { isMovableOnly, placementOn } from './confinement.js';
import {
  candidatesAtStart,
  candidatesWhileRunning,
  contextOf,
  partsOf,
  restartOf,
} from './demand.js';
import type { Problem, Snapshot } from './snapshot.js';
import {
  dangerOf,
  freeing,
  homeOf,
  isSameSize,
  type RunningWorkload,
  sizedGrants,
  sizeOf,
  type Workload,
} from './workload.js';

/** These are the ledger's verdict on the workload. Any other code is a fault of ours, or of the network. */
const VERDICTS: readonly (ErrorCode | undefined)[] = [
  'ENOMEM',
  'EDQUOT',
  'EDEADLK',
  'EBUSY',
  'EINVAL',
];
const NAME_LENGTH = 44;

/** The next step for a workload whose hook is waiting. */
export function admit(workload: Workload, snapshot: Snapshot): Action {
  const { record, policy, grants } = workload;
  const unconfined = (reply: HookReply, problem?: Problem): Action =>
    record.isDirty
      ? { type: 'restore', record }
      : {
          type: 'answer',
          record,
          reply: policy.isEnforced ? reply : {},
          then: { settled: policy, grantedFor: undefined, problem },
        };
  const refused = (code: ErrorCode, message: string): Action =>
    unconfined(
      { refusal: `${record.workload} is refused. ${code}: ${message}` },
      { message, remedy: restartOf(record) },
    );

  // A pod asks again for each container that starts alone in it.
  const isAdmitted =
    record.settled && !record.grantedFor && grants.length > 0 && (record.set ?? !policy.isEnforced);
  if (isAdmitted) return { type: 'answer', record, reply: {} };
  if (policy.tenant === undefined) return unconfined({});
  if (record.failure && grants.some(endsWithWorkload)) {
    const command = atOnce(
      snapshot.ledger.view.host,
      freeing(grants.filter(endsWithWorkload), snapshot),
      'it could not be confined',
    );
    return {
      type: 'command',
      candidates: [command],
      summary: `free ${record.workload}, which could not be confined`,
    };
  }
  if (record.failure) {
    const { code = 'EIO', message } = record.failure;
    if (VERDICTS.includes(code)) return refused(code, message);
    return unconfined({ doubt: message }, { message, remedy: restartOf(record) });
  }
  if (record.grantedFor && grants.length > 0) {
    if (!policy.isEnforced) return unconfined({});
    const then = { settled: record.grantedFor, grantedFor: undefined, problem: undefined };
    return { type: 'prepare', record, confinement: confinementOf(workload, snapshot), then };
  }
  const parts = partsOf(workload, snapshot);
  if ('message' in parts) return unconfined({ doubt: parts.message }, parts);
  const context = contextOf(policy.tenant, snapshot);
  const candidates = orProblem(() => candidatesAtStart(workload, parts, context));
  if ('message' in candidates) return refused('EINVAL', candidates.message);
  return request(workload, snapshot, parts, candidates, 'it is starting');
}

/** The next step for a running workload that a rule is to be enforced on, and is not confined by it. */
export function placeRunning(
  workload: RunningWorkload,
  tenant: string,
  snapshot: Snapshot,
): Action {
  const { record, policy, grants, kernel } = workload;
  const leave = (problem: Problem): Action =>
    record.isDirty && !record.set
      ? { type: 'restore', record }
      : {
          type: 'note',
          record,
          then: { settled: policy, grantedFor: undefined, failure: undefined, problem },
        };
  if (record.failure?.goal === 'place')
    return leave({ message: record.failure.message, remedy: restartOf(record) });

  const home = homeOf(grants);
  // Its hook may have given up on a grant that takes a memory policy, which it can no longer get.
  if (record.grantedFor && home.length === 1 && !isMovableOnly(home, snapshot)) {
    const then = { settled: record.grantedFor, grantedFor: undefined, problem: undefined };
    return {
      type: 'confine',
      record,
      goal: 'place',
      confinement: confinementOf(workload, snapshot),
      then,
    };
  }
  const parts = partsOf(workload, snapshot);
  if ('message' in parts) return leave(parts);
  const context = contextOf(tenant, snapshot);
  const size = pagesOf(parts.at(-1) as Part, context) * context.pageSize;
  const danger = record.terms.guest ? undefined : dangerOf(size, kernel, context.pageSize);
  if (danger !== undefined)
    return leave({ message: `${danger} Raise its rule's size.`, remedy: restartOf(record) });
  const candidates = orProblem(() =>
    candidatesWhileRunning(workload, parts, context, snapshot.now),
  );
  if ('message' in candidates) return leave(candidates);
  return request(workload, snapshot, parts, candidates, 'it is running, and a rule names it');
}

/** A name that no other start has. */
export function allocationNameOf({ record: { workload, instance } }: Workload): string {
  const readable = workload.replace(/^\w+:/, '').replace(/[^\w.-]+/g, '_');
  return `${AGENT_PREFIX}${readable.slice(0, NAME_LENGTH)}-${instance.slice(-8)}`;
}

/** Any grant that it already has is given back in the same decision. */
function request(
  workload: Workload,
  snapshot: Snapshot,
  parts: readonly Part[],
  candidates: readonly Candidate[],
  reason: string,
): Action {
  const { record, policy, label, grants } = workload;
  const { host } = snapshot.ledger.view;
  const { tenant = '' } = policy;
  const { instance } = record;
  const context = contextOf(tenant, snapshot);
  const takes = parts.reduce((sum, part) => sum + pagesOf(part, context), 0);
  const frees = freeing(grants.filter(endsWithWorkload), snapshot);
  const common = { type: 'command', record, goal: 'place', then: { grantedFor: policy } } as const;

  const booked = [...grants, ...workload.unattached].find(
    (each) =>
      each.tenant === tenant &&
      !endsWithWorkload(each) &&
      (each.object ?? each.hugePages ?? each.pending ?? parts[0]?.hugePages) === undefined &&
      parts.length === 1 &&
      domainsOf(each.placement).length === 1 &&
      !isMovableOnly(domainsOf(each.placement), snapshot) &&
      totalPages(each.placement) >= takes,
  );
  if (booked) {
    const { allocation } = booked;
    const steps = [
      ...frees,
      { type: 'AttachWorkload', host, tenant, allocation, instance } as const,
    ];
    const summary = `start ${tenant}'s ${label} on ${allocation}, which was set aside for it`;
    return { ...common, candidates: [atOnce(host, steps, reason)], summary };
  }
  const detaches = grants
    .filter((each) => !endsWithWorkload(each))
    .map(({ tenant, allocation }): Step => ({
      type: 'AttachWorkload',
      host,
      tenant,
      allocation,
      instance: null,
    }));
  const names = { host, tenant, allocation: allocationNameOf(workload), workload: label, instance };
  const commandFor = (candidate: Candidate): Command => {
    const asking = allocateParts(names, candidate);
    const steps = asking.type === 'Transact' ? asking.steps : [asking];
    return atOnce(host, [...frees, ...detaches, ...steps], reason);
  };
  const summary = `grant ${tenant}'s ${label}`;
  // A running workload has fewer candidates than its request allows, so that would not be denied.
  const plain = workload.call ? commandFor(parts) : undefined;
  return { ...common, candidates: candidates.map(commandFor), plain, takes, summary };
}

function confinementOf(workload: Workload, snapshot: Snapshot): Confinement {
  const { terms } = workload.record;
  const { pageSize, domains } = snapshot.ledger.view;
  const placement = placementOn(homeOf(workload.grants), terms, {
    domains,
    movable: snapshot.movable,
  });
  if (terms.guest) return placement;
  const [granted, own = Infinity] = [sizeOf(sizedGrants(workload)) * pageSize, terms.size];
  // Memory that was set aside for it may be more than its own limit.
  const keepsOwn = isSameSize(own, granted, pageSize) || (own < granted && !workload.record.set);
  return { ...placement, limit: keepsOwn ? own : granted };
}

/** A rule's domainset may no longer lie within its tenant's partition. */
function orProblem(find: () => Candidate[] | Problem): Candidate[] | Problem {
  try {
    return find();
  } catch (error) {
    if (error instanceof RefusalError) return { message: error.message };
    throw error;
  }
}
