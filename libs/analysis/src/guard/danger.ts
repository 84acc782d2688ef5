// Finds who is growing into the last of some domains' headroom, right now.
import { isLeftover, type WorkloadPicture } from '@domainset/domain';
import { type Frame, headroomIn, heldOnDomains } from './history.js';
import { appetiteOf, type Scope, type Situation } from './situation.js';

export interface Grower {
  readonly row: WorkloadPicture;
  /** In bytes a second. */
  readonly rate: number;
}

export interface Danger {
  readonly scope: Scope;
  readonly headroom: number;
  readonly rate: number;
  /** Fastest first. */
  readonly growers: readonly Grower[];
}

const LEAST_GROWTH = 4 * 2 ** 20;
const USUAL_REACTION_SECONDS = 1;
/** A burst is expected to go on for no more than it has taken in this long. */
const BURST_SECONDS = 10;
/** Pages that were on their way when a lever was pulled do not show that it failed. */
const SETTLING_SECONDS = 0.3;

export function dangerIn(scope: Scope, situation: Situation): Danger | undefined {
  const { frame, frames, picture, holds, reaction = USUAL_REACTION_SECONDS } = situation;
  const headroom = headroomIn(frame, scope.domains);
  const lately = frames.filter(
    ({ time }, index) => index === 0 || frame.time - time <= BURST_SECONDS * reaction,
  );
  const burst = Math.max(0, ...lately.map((each) => headroomIn(each, scope.domains) - headroom));
  if (headroom >= scope.floor + burst) return undefined;

  const least = Math.max(LEAST_GROWTH, headroom / 8);
  const all = picture.workloads.flatMap((row): Grower | [] => {
    const since = (holds.get(row.workload)?.at ?? -Infinity) + SETTLING_SECONDS;
    const rate = isLeftover(row.workload)
      ? 0
      : rateOf(
          (each) => heldOnDomains(each, row.workload, scope.domains),
          least,
          frame,
          frames.filter(({ time }) => time >= since),
        );
    return rate > 0 && appetiteOf(row, situation, headroom) > headroom - scope.floor / 2
      ? { row, rate }
      : [];
  });
  const rate = all.reduce((sum, each) => sum + each.rate, 0);
  const growers = all.filter((each) => each.rate >= rate / 5).sort((a, b) => b.rate - a.rate);
  const isUrgent = headroom < scope.floor + Math.min(burst, rate * reaction);
  return isUrgent && growers.length > 0 ? { scope, headroom, rate, growers } : undefined;
}

/** The pace of its latest `least` bytes of growth. Zero if it has since stopped, or been higher. */
function rateOf(
  held: (frame: Frame) => number,
  least: number,
  now: Frame,
  frames: readonly Frame[],
): number {
  const index = frames.findIndex((each) => Math.abs(held(now) - held(each)) >= least);
  const start = frames[index];
  if (!start || held(start) > held(now)) return 0;
  const [grew, seconds] = [held(now) - held(start), now.time - start.time];
  const midway =
    frames.slice(0, index).findLast(({ time }) => now.time - time <= seconds / 2) ??
    frames[index - 1];
  const isGoingOn =
    !midway || held(now) - held(midway) >= (grew * (now.time - midway.time)) / seconds / 2;
  return isGoingOn ? grew / seconds : 0;
}
