// Chooses what to do about a danger. The gentlest lever that can help comes first.
import {
  ascending,
  confinementOf,
  distancesOn,
  domainsById,
  type GuardFinding,
  isLeftover,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import type { Danger } from './danger.js';
import { headroomIn, heldOnDomains } from './history.js';
import {
  entitlementOf,
  findingOn,
  grantOf,
  roomFor,
  ruleOf,
  type Scope,
  scopeOf,
  type Situation,
} from './situation.js';

export interface GuardAction extends GuardFinding {
  /** For a relocation, the cpuset to write at once. It is absent if the CPUs alone will do, or there is no hurry. */
  readonly cpuset?: readonly number[];
  readonly isUrgent?: boolean;
}

/** The kinds that a manager can confine while they run. */
const RELOCATABLE = /^(?:unit:.*\.(?:service|scope)|vm:[^/]*|container:[^/]*|pod:[^/]*\/?[^/]*)$/s;
/** What the machine needs in order to run, and to be reached. */
const ESSENTIAL =
  /^(?:unit:(?:init\.scope$|(?:systemd-|domainset-|dbus|ssh|dropbear|getty|NetworkManager|networking|containerd|docker\.|crio\.|kubelet|libvirtd|virt|pve|corosync|multipathd|iscsid))|pod:kube-system\/|user:0$|cgroup:|other:)/;
/** A target should last this long at the present rate. */
const LASTING_SECONDS = 5;
/** Up to this much is moved whole when the domain is all but out, so that those who stay have room. */
const QUICK_MOVE_BYTES = 2 ** 30;
/** A move or a slowing gets this long to show its effect. */
const PATIENCE_SECONDS = { move: 30, slow: 1 };

export function actionAgainst(danger: Danger, situation: Situation): GuardAction | undefined {
  const { scope, growers } = danger;
  const mayRelocate = !scope.isHost;
  const beyond = growers.filter(({ row }) => !isWithinGrant(row, situation));
  // Each takes room on its target, so the next waits for the next look.
  const [relief] = mayRelocate
    ? beyond.flatMap(({ row }) => relocation(row, danger, situation) ?? [])
    : [];
  return (
    relief ??
    (mayRelocate ? eviction(danger, situation) : undefined) ??
    (situation.level === 'contain' ? containment(danger, situation) : undefined)
  );
}

/** A spill that nears the end of what it may take goes on to another domain, or else is ended. */
export function followSpill(row: WorkloadPicture, situation: Situation): GuardAction | undefined {
  const { picture, frame, frames, holds, level } = situation;
  const { spilledTo = [], at = 0, limited } = holds.get(row.workload) ?? {};
  const domain = spilledTo.at(-1);
  const before =
    frames.findLast(({ time }) => time > at && frame.time - time <= LASTING_SECONDS) ?? frames[0];
  if (domain === undefined || !before || limited) return undefined;
  const scope = scopeOf(picture, [domain]);
  const rate =
    (heldOnDomains(frame, row.workload, [domain]) - heldOnDomains(before, row.workload, [domain])) /
    (frame.time - before.time);
  const headroom = roomFor(row, domain, situation);
  if (!(rate > 0) || headroom >= scope.floor + rate * (situation.reaction ?? 1)) return undefined;
  const danger = { scope, headroom, rate, growers: [{ row, rate }] };
  const onward = relocation(row, danger, situation);
  if (onward) return onward;
  if (level === 'contain' && !ESSENTIAL.test(row.workload))
    return { ...findingOn(row, situation, scope, danger), lever: 'slow' };
  // Taking it back gets something killed sooner, so that is done only to protect another.
  const isPromised = headroom < headroomIn(frame, [domain]);
  const isHome = picture.workloads.some(
    (each) => each !== row && confinementOf(each)?.includes(domain),
  );
  return (isPromised || isHome) && row.allowedDomains
    ? { ...findingOn(row, situation, scope, danger), lever: 'return' }
    : undefined;
}

function relocation(
  row: WorkloadPicture,
  danger: Danger,
  situation: Situation,
): GuardAction | undefined {
  const { scope, headroom, rate } = danger;
  const hold = situation.holds.get(row.workload);
  if (!mayBeRelocated(row, situation)) return undefined;
  const more = rate * LASTING_SECONDS;
  const whole = targetsFor(row, scope, situation, { need: (id) => movableBytes(row, id), more })[0];
  // A bind policy does not widen with its cpuset, and new pages go to the CPUs' own domain.
  const hasCpus = (id: number): boolean =>
    situation.ledger?.domains.some((each) => each.id === id && each.cpus.length > 0) ?? false;
  const lastSpill = hold?.spilledTo.at(-1);
  const hasSpillFailed = lastSpill !== undefined && !scope.domains.includes(lastSpill);
  const spill =
    row.boundDomains || hasSpillFailed
      ? undefined
      : targetsFor(row, scope, situation, { need: () => 0, more }).find(hasCpus);
  const finding = { ...findingOn(row, situation, scope, danger), isUrgent: true };
  const widened = (to: number): number[] | undefined =>
    row.allowedDomains && ascending([...row.allowedDomains, to]);
  const isQuick =
    whole !== undefined &&
    headroom < scope.floor / 2 &&
    movableBytes(row, whole) <= QUICK_MOVE_BYTES;
  if (spill !== undefined && !isQuick)
    return { ...finding, lever: 'spill', to: spill, cpuset: widened(spill) };
  if (whole === undefined) return undefined;
  return {
    ...finding,
    lever: 'move',
    to: whole,
    cpuset: spill !== undefined && hasCpus(whole) ? widened(whole) : [whole],
  };
}

/** Moves out the largest holder that has no grant to be there, if those who grow cannot go. */
function eviction(danger: Danger, situation: Situation): GuardAction | undefined {
  const { scope, growers } = danger;
  const { picture, frame, holds, now } = situation;
  if (
    [...holds.values()].some(
      ({ movedTo, at }) =>
        movedTo !== undefined &&
        now - at < PATIENCE_SECONDS.move &&
        danger.headroom >= scope.floor / 2,
    )
  )
    return undefined;
  const freed = (row: WorkloadPicture): number =>
    heldOnDomains(frame, row.workload, scope.domains) - (row.shared ?? 0);
  const bystanders = picture.workloads
    .filter((row) => freed(row) >= scope.floor && !growers.some((each) => each.row === row))
    .filter((row) => !isWithinGrant(row, situation) && mayBeRelocated(row, situation))
    // One that could have gone anywhere loses least by it.
    .sort(
      (a, b) =>
        Number(confinementOf(a) !== undefined) - Number(confinementOf(b) !== undefined) ||
        freed(b) - freed(a),
    );
  for (const row of bystanders) {
    const [to] = targetsFor(row, scope, situation, {
      need: (id) => movableBytes(row, id),
      more: 0,
    });
    if (to !== undefined) return { ...findingOn(row, situation, scope, danger), lever: 'move', to };
  }
  return undefined;
}

/** Slows whoever took most of the last room beyond what it may hold, and caps it when that is not enough. */
function containment(danger: Danger, situation: Situation): GuardAction | undefined {
  const { scope, headroom } = danger;
  const { picture, frame, frames, holds, now } = situation;
  const start =
    frames.find((each) => headroomIn(each, scope.domains) >= headroom + 4 * scope.floor) ??
    frames.at(-1) ??
    frame;
  const took = ({ workload }: WorkloadPicture): number =>
    heldOnDomains(frame, workload, scope.domains) - heldOnDomains(start, workload, scope.domains);
  const suspects = picture.workloads
    .filter(
      (row) =>
        took(row) > 0 &&
        !ESSENTIAL.test(row.workload) &&
        !isLeftover(row.workload) &&
        entitlementOf(row, situation, headroom) === undefined,
    )
    .sort((a, b) => took(b) - took(a));
  const [most] = suspects;
  const leverOn = ({ workload }: WorkloadPicture): string | undefined =>
    holds.get(workload)?.limited?.lever;
  const isGrowing = (row: WorkloadPicture): boolean =>
    danger.growers.some((each) => each.row === row);
  // Among several that grow at once, none is small beside the largest.
  const culprits = suspects.filter((row) => most && took(row) >= took(most) / 2);
  const unslowed = culprits.find((row) => isGrowing(row) && leverOn(row) === undefined);
  if (unslowed) return { ...findingOn(unslowed, situation, scope, danger), lever: 'slow' };
  const culprit = culprits.find((row) => leverOn(row) !== 'cap' && took(row) >= scope.floor / 4);
  const isLast =
    headroom < scope.floor / 3 &&
    culprit &&
    now - (holds.get(culprit.workload)?.at ?? -Infinity) >= PATIENCE_SECONDS.slow;
  if (!isLast || culprits.some((row) => leverOn(row) === 'cap')) return undefined;
  const held = totalPages(culprit.bytes);
  return {
    ...findingOn(culprit, situation, scope, danger),
    lever: 'cap',
    limit: Math.round(Math.max(held / 2, held - scope.floor, grantOf(culprit, situation) ?? 0)),
  };
}

/** The domains outside the shortage that have room for a need. Those with `more` to spare come first, nearest first. */
function targetsFor(
  row: WorkloadPicture,
  scope: Scope,
  situation: Situation,
  { need, more }: { need: (id: number) => number; more: number },
): number[] {
  const { picture, ledger } = situation;
  const distance = distancesOn({ domains: domainsById(ledger?.domains ?? []) });
  const known = new Set(ledger?.domains.map(({ id }) => id));
  const from = scope.domains.find((id) => known.has(id));
  if (from === undefined) return [];
  return picture.domains
    .filter(
      ({ id, isMovableOnly }) => !isMovableOnly && known.has(id) && !scope.domains.includes(id),
    )
    .map(({ id }) => ({
      id,
      spare: roomFor(row, id, situation) - 2 * scopeOf(picture, [id]).floor - need(id),
    }))
    .filter(({ spare }) => spare > 0)
    .sort(
      (a, b) =>
        Number(b.spare >= more) - Number(a.spare >= more) ||
        distance(from, a.id) - distance(from, b.id) ||
        b.spare - a.spare,
    )
    .map(({ id }) => id);
}

/** One that is being moved is left until it has arrived. */
function mayBeRelocated(row: WorkloadPicture, { ledger, holds, now }: Situation): boolean {
  const { movedTo, isReturned, at = 0 } = holds.get(row.workload) ?? {};
  const isSettled =
    movedTo === undefined ||
    (row.allowedDomains?.join() === `${movedTo}` && now - at > PATIENCE_SECONDS.slow);
  return (
    RELOCATABLE.test(row.workload) &&
    !isLeftover(row.workload) &&
    !/^unit:(?:init\.scope|domainset-)/.test(row.workload) &&
    isSettled &&
    !isReturned &&
    ledger !== undefined &&
    !ruleOf(row, ledger)?.rule.pinned
  );
}

function isWithinGrant(row: WorkloadPicture, situation: Situation): boolean {
  return totalPages(row.bytes) <= (grantOf(row, situation) ?? -1);
}

/** What would arrive on a domain. Files in tmpfs that it maps go too, so they count. */
function movableBytes({ bytes }: WorkloadPicture, to: number): number {
  return totalPages(bytes) - (bytes[to] ?? 0);
}
