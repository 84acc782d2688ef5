// Says which running workloads are not as the ledger promises, why, and what would mend each.
import { ADOPTED_FROM_BYTES } from '@domainset/analysis';
import {
  exactBytes,
  formatBytes,
  formatIdList,
  LIMITS,
  nameDomains,
  type Notice,
  shellWord,
  totalPages,
} from '@domainset/domain';
import { NO_LIMIT } from '@domainset/machine';
import { restartOf } from './demand.js';
import { needOfKernel, needOfRule } from './follow.js';
import { MOVE_GOAL } from './pending.js';
import { reachOf } from './room.js';
import type { Problem, Snapshot } from './snapshot.js';
import {
  homeOf,
  isConfined,
  isSamePolicy,
  type RunningWorkload,
  sizedGrants,
  sizeOf,
  stored,
} from './workload.js';

export function noticeOf(workload: RunningWorkload, snapshot: Snapshot): Notice[] {
  const tenant = workload.grants[0]?.tenant ?? workload.policy.tenant;
  if (tenant === undefined || workload.call) return [];
  const found = (kind: Notice['kind'], problem: Problem | undefined): Notice | undefined =>
    problem && {
      kind,
      tenant,
      workload: stored(workload.kernel.name),
      message: problem.message.slice(0, LIMITS.noticeLength),
      remedy: problem.remedy?.slice(0, LIMITS.noticeLength),
    };
  const notice =
    found('over-limit', overLimit(workload, snapshot)) ??
    (isConfined(workload)
      ? found('outdated', outdated(workload, snapshot))
      : found('unprotected', unprotected(workload, snapshot)));
  return notice ? [notice] : [];
}

/** Only once the ledger has been asked for the difference, and has refused. */
function overLimit(workload: RunningWorkload, snapshot: Snapshot): Problem | undefined {
  const {
    record: { failure, terms },
    kernel,
    grants,
  } = workload;
  const need = grants.some(({ pending }) => pending) ? undefined : needOfKernel(workload, snapshot);
  if (!need || (need.command && failure?.goal !== need.goal)) return undefined;
  const name = shellWord(workload.record.workload);
  const why = need.command ? ` ${failure?.message ?? ''}` : '';
  const home = homeOf(grants);
  if (need.goal === MOVE_GOAL) {
    const message = `It may use ${nameDomains(reachOf(workload))}, and is granted only ${nameDomains(home)}.${why}`;
    return { message, remedy: `domainset move ${name} --to ${formatIdList(home)}` };
  }
  const granted = sizeOf(sizedGrants(workload)) * snapshot.ledger.pageSize;
  if (kernel.size < granted) return undefined;
  const most =
    kernel.size === NO_LIMIT ? 'It has no limit' : `It may take ${formatBytes(kernel.size)}`;
  return {
    message: `${most}, and is granted ${formatBytes(granted)}. Nobody else is granted what it could take.${why}`,
    remedy: terms.guest ? undefined : `domainset resize ${name} ${exactBytes(granted)}`,
  };
}

function outdated(workload: RunningWorkload, snapshot: Snapshot): Problem | undefined {
  const { record, policy } = workload;
  if (!policy.isEnforced || record.problem) return policy.isEnforced ? record.problem : undefined;
  const need = isSamePolicy(record.settled, policy) ? undefined : needOfRule(workload, snapshot);
  const cause =
    need &&
    (need.obstacle ?? (record.failure?.goal === need.goal ? record.failure.message : undefined));
  return cause === undefined
    ? undefined
    : { message: `Its changed rule has not reached it. ${cause}`, remedy: restartOf(record) };
}

function unprotected(
  { record, policy, kernel, grants, isConnected }: RunningWorkload,
  { ledger }: Snapshot,
): Problem | undefined {
  const isSizeable =
    grants.length > 0 || totalPages(kernel.held) * ledger.pageSize >= ADOPTED_FROM_BYTES;
  if (policy.tenant === undefined || ledger.view.mode === 'watch' || !isSizeable) return undefined;
  if (!isConnected) {
    return {
      message: `The agent has not been given ${record.manager}'s workloads.`,
      remedy: `domainset hooks install ${record.manager}`,
    };
  }
  if (record.problem || !isSamePolicy(record.settled, policy)) return record.problem;
  return { message: 'It was not confined at its start.', remedy: restartOf(record) };
}
