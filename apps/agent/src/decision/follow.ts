// Keeps a running workload's grant equal to what its rule says, and to what others have set.
import {
  type Command,
  domainsetOf,
  domainsOf,
  endsWithWorkload,
  formatIdList,
  isRefusal,
  pagesOn,
  readDomainset,
  domainsById,
  poolOf,
  totalPages,
  usablePages,
} from '@domainset/domain';
import { NEGLIGIBLE_BYTES, NO_LIMIT } from '@domainset/machine';
import { type Action, atOnce } from './actions.js';
import { restartOf, wantedSize } from './demand.js';
import { MOVE_GOAL, resizeGoal, settling } from './pending.js';
import { reachOf } from './room.js';
import type { Snapshot } from './snapshot.js';
import {
  dangerOf,
  homeOf,
  isHeldBack,
  isSameList,
  isSameSize,
  type RunningWorkload,
  sizedGrants,
  sizeOf,
} from './workload.js';

/** How long a manager gets to apply what its hook was handed. */
const CONFIRM_SECONDS = 10;

/** A change of grant that a workload needs. Without a command, the ledger has none that would do. */
export interface Need {
  readonly goal: string;
  readonly command?: Command;
  readonly takes?: number;
  /** Why it has no command for now. */
  readonly obstacle?: string;
}

/** Takes what somebody else has set as the workload's own wish. We never set it back. */
export function acceptChange(
  { record, kernel }: RunningWorkload,
  snapshot: Snapshot,
): Action | undefined {
  const { set, terms, unconfirmedSince } = record;
  if (!set) return undefined;
  const isResized = set.limit !== undefined && !isSameSize(set.limit, kernel.size, 0);
  const isMoved = set.domains !== undefined && !isSameList(set.domains, kernel.domains);
  if (unconfirmedSince !== undefined) {
    const then = { unconfirmedSince: undefined };
    if (!isResized && !isMoved) return { type: 'note', record, then };
    if (snapshot.now - unconfirmedSince < CONFIRM_SECONDS) return undefined;
    return { type: 'confine', record, goal: 'place', confinement: set, then };
  }
  if (!isResized && !isMoved) return undefined;
  const limit = isResized ? kernel.size : set.limit;
  const confinement = isMoved ? { domains: kernel.domains, limit } : { ...set, limit };
  const own = {
    ...terms,
    ...(isResized && { size: kernel.size === NO_LIMIT ? undefined : kernel.size }),
    ...(isMoved && { domains: kernel.domains }),
  };
  return {
    type: 'confine',
    record,
    goal: 'accept',
    confinement,
    isAccepting: true,
    then: { terms: own },
  };
}

/** What would make its grant match what the kernel is set to. */
export function needOfKernel(workload: RunningWorkload, snapshot: Snapshot): Need | undefined {
  const {
    record: { set, terms, unconfirmedSince },
    kernel,
    grants,
  } = workload;
  const { pageSize, view } = snapshot.ledger;
  if (!set || unconfirmedSince !== undefined || grants.length === 0) return undefined;
  const [home, reach] = [homeOf(grants), reachOf(workload)];
  if (set.domains && !isSameList(home, reach)) {
    const canFollow = reach.length === 1 || reach.length === home.length;
    const reason = 'somebody has changed its cpuset';
    return canFollow
      ? moveTo(workload, formatIdList(reach), reason, snapshot)
      : { goal: MOVE_GOAL };
  }
  if (set.limit === undefined && !terms.guest) return undefined;
  const sized = sizedGrants(workload);
  const granted = sizeOf(sized);
  if (isSameSize(kernel.size, granted * pageSize, pageSize)) return undefined;
  const pages = Math.ceil(kernel.size / pageSize);
  // What a tenant has set aside stays, and so does a charge in full on each of a guest's domains.
  const mayShrink =
    sized.every((each) => !each.workload || endsWithWorkload(each)) &&
    (!terms.guest || (grants.length === 1 && home.length === 1));
  if (pages < granted && !mayShrink) return undefined;
  const isBeyondHost = pages > view.domains.reduce((sum, domain) => sum + domain.pages, 0);
  const reason = terms.guest ? "the guest's memory has changed" : 'somebody has changed its limit';
  return isBeyondHost ? { goal: resizeGoal(pages) } : resizeTo(workload, pages, reason, snapshot);
}

/** What would bring a confined workload's grant to its changed rule. */
export function needOfRule(workload: RunningWorkload, snapshot: Snapshot): Need | undefined {
  const {
    record: { settled, terms },
    policy,
    grants,
  } = workload;
  const { pageSize, view } = snapshot.ledger;
  const reason = 'its rule has changed';
  const size = wantedSize(workload);
  const hasOwnSize =
    terms.guest !== undefined || size === undefined || settled?.size === policy.size;
  const resize =
    hasOwnSize || isSameSize(size, sizeOf(sizedGrants(workload)) * pageSize, pageSize)
      ? undefined
      : (unlessBelowUse(workload, size, pageSize) ??
        resizeTo(workload, Math.ceil(size / pageSize), reason, snapshot));

  const share = view.tenants.find(({ tenant }) => tenant === policy.tenant);
  const isPinned = terms.guest !== undefined && terms.hasPolicy === true;
  if (
    !share ||
    isPinned ||
    policy.domainset === undefined ||
    settled?.domainset === policy.domainset
  )
    return resize;
  const ruled = readDomainset({ domains: domainsById(view.domains) }, policy.domainset, {
    domainset: domainsetOf(share.domainset),
  });
  const isThere = !isRefusal(ruled) && homeOf(grants).every((id) => ruled.mask.includes(id));
  // A smaller workload is easier to move, and a larger may fit only where it is going.
  if (isThere || (resize?.command && !resize.takes)) return resize;
  return moveTo(workload, policy.domainset, reason, snapshot);
}

/** The next step for a confined workload whose rule has changed. */
export function followRule(workload: RunningWorkload, snapshot: Snapshot): Action | undefined {
  const { record, policy } = workload;
  const { settled } = record;
  const changesShape =
    !record.terms.guest &&
    (settled?.hugePages !== policy.hugePages ||
      (settled?.cells ?? 1) !== (policy.cells ?? 1) ||
      (policy.hugePages !== undefined && settled?.size !== policy.size));
  const need = changesShape ? undefined : needOfRule(workload, snapshot);
  if (need) return pursue(workload, need, snapshot);
  const message = 'Its rule has other huge pages or cells, which it can get only as it starts.';
  if (changesShape)
    return record.problem
      ? undefined
      : { type: 'note', record, then: { problem: { message, remedy: restartOf(record) } } };
  return {
    type: 'note',
    record,
    then: { settled: policy, failure: undefined, problem: undefined },
  };
}

export function pursue(
  workload: RunningWorkload,
  need: Need | undefined,
  snapshot: Snapshot,
): Action | undefined {
  if (!need?.command || isHeldBack(workload, need.goal, snapshot)) return undefined;
  const { goal, command, takes } = need;
  const summary = `begin to ${command.type === 'Resize' ? 'resize' : 'move'} ${workload.label}, as ${command.reason ?? ''}`;
  return { type: 'command', record: workload.record, candidates: [command], goal, takes, summary };
}

/** Gives back what a move left behind, once that memory has gone. */
export function trimStayed(
  { record, grants, kernel, label }: RunningWorkload,
  snapshot: Snapshot,
): Action | undefined {
  const { host, pageSize } = snapshot.ledger.view;
  const steps = grants.flatMap((grant) => {
    const { stayed = {}, hugePages } = grant;
    const still = domainsOf(stayed).reduce(
      (sum, id) => sum + pagesOn(kernel.held, poolOf(id, hugePages)),
      0,
    );
    return isWorthTrimming(totalPages(stayed) * pageSize, still * pageSize)
      ? settling(grant, usablePages(grant), kernel.held, snapshot)
      : [];
  });
  if (steps.length === 0) return undefined;
  const command = atOnce(host, steps, 'what a move left behind has gone');
  return {
    type: 'command',
    record,
    candidates: [command],
    summary: `give back what ${label} had left behind`,
  };
}

/** Each trim is an event, so memory that drains slowly is given back in steps. */
export function isWorthTrimming(chargedBytes: number, heldBytes: number): boolean {
  const isGone = chargedBytes > 0 && heldBytes < NEGLIGIBLE_BYTES;
  return isGone || chargedBytes - heldBytes > Math.max(NEGLIGIBLE_BYTES, chargedBytes / 20);
}

function unlessBelowUse(
  { kernel }: RunningWorkload,
  size: number,
  pageSize: number,
): Need | undefined {
  const obstacle = dangerOf(size, kernel, pageSize);
  return obstacle === undefined ? undefined : { goal: resizeGoal(size / pageSize), obstacle };
}

/** The largest of its grants takes the whole of the change. */
function resizeTo(
  workload: RunningWorkload,
  pages: number,
  reason: string,
  { ledger }: Snapshot,
): Need {
  const sized = sizedGrants(workload);
  const [largest] = sized.toSorted((a, b) => sizeOf([b]) - sizeOf([a]));
  if (!largest) return { goal: resizeGoal(pages) };
  const change = pages - sizeOf(sized);
  const [{ tenant, allocation }, size] = [largest, sizeOf([largest]) + change];
  const command = {
    type: 'Resize',
    host: ledger.view.host,
    tenant,
    allocation,
    size: `${size}pages`,
    reason,
  } as const;
  return { goal: resizeGoal(size), command, takes: Math.max(0, change) };
}

function moveTo(
  { grants }: RunningWorkload,
  to: string,
  reason: string,
  { ledger }: Snapshot,
): Need {
  const { tenant = '', allocation } = grants[0] ?? {};
  const command = {
    type: 'Migrate',
    host: ledger.view.host,
    tenant,
    allocation,
    to,
    reason,
  } as const;
  return { goal: MOVE_GOAL, command, takes: sizeOf(grants) };
}
