// Finds growth that is steady enough, and has gone far enough, to be worth a person's attention.
import {
  type GuardFinding,
  isLeftover,
  labelOf,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import { type Frame, headroomIn, heldOnDomains } from './history.js';
import { appetiteOf, findingOn, type Scope, type Situation } from './situation.js';

/**
 * The share of the headroom that growth must have taken, by how long it has lasted. Under a half
 * leaves more time than has passed. Short growth must go further, since most of it stops by itself.
 */
const TRENDS = [
  { seconds: 200, share: 0.4 },
  { seconds: 10, share: 0.75 },
];
/** How far steady growth may stray from a straight line, as a share of its whole rise. */
const WOBBLE = 0.2;
/** Growers must account for this much of what went, and each for a tenth. */
const EXPLAINED = { all: 0.6, each: 0.1 };
const NEAR_LIMIT = { share: 0.1, seconds: 200 };

export function forecastOf(scope: Scope, situation: Situation): GuardFinding | undefined {
  const { frame, frames, picture } = situation;
  const headroom = headroomIn(frame, scope.domains);
  for (const start of frames.toReversed()) {
    const [before, seconds] = [headroomIn(start, scope.domains), frame.time - start.time];
    const gone = before - headroom;
    if (
      gone < scope.floor ||
      !TRENDS.some((each) => seconds >= each.seconds && gone >= each.share * before)
    )
      continue;
    const growers = picture.workloads
      .map((row) => ({
        row,
        held: (each: Frame) => heldOnDomains(each, row.workload, scope.domains),
      }))
      .map(({ row, held }) => ({ row, held, grew: held(frame) - held(start) }))
      .filter(
        ({ row, held, grew }) =>
          grew >= EXPLAINED.each * gone &&
          !isLeftover(row.workload) &&
          isSteady(held, start, situation),
      )
      .sort((a, b) => b.grew - a.grew);
    const [most] = growers;
    const grew = growers.reduce((sum, each) => sum + each.grew, 0);
    const appetite = growers.reduce(
      (sum, { row }) => sum + appetiteOf(row, situation, headroom),
      0,
    );
    if (most && grew >= EXPLAINED.all * gone && appetite > headroom - scope.floor)
      return findingOn(most.row, situation, scope, { headroom, rate: grew / seconds });
  }
  return undefined;
}

/** Many workloads are meant to fill most of their limit, so only the last of it counts. */
export function limitForecastOf(
  row: WorkloadPicture,
  situation: Situation,
): GuardFinding | undefined {
  const { workload, limit = Infinity } = row;
  const { frame, frames, habits } = situation;
  const headroom = limit - totalPages(row.bytes);
  if (!(headroom < NEAR_LIMIT.share * limit)) return undefined;
  if (totalPages(row.bytes) - (habits.get(labelOf(workload))?.usual ?? 0) < headroom / 2)
    return undefined;
  const held = (each: Frame): number => totalPages(each.held.get(workload) ?? {});
  const start = frames.findLast(
    (each) =>
      frame.time - each.time >= NEAR_LIMIT.seconds &&
      held(frame) - held(each) >= NEAR_LIMIT.share * limit &&
      isSteady(held, each, situation),
  );
  if (!start) return undefined;
  const rate = (held(frame) - held(start)) / (frame.time - start.time);
  return { ...findingOn(row, situation, { domains: [], isHost: true }, { headroom, rate }), limit };
}

/** It kept near a straight line since `start`, and has not levelled off. */
function isSteady(
  figure: (frame: Frame) => number,
  start: Frame,
  { frame, frames }: Situation,
): boolean {
  const seconds = frame.time - start.time;
  const rise = figure(frame) - figure(start);
  const belowLine = (each: Frame): number =>
    (rise * (each.time - start.time)) / seconds - (figure(each) - figure(start));
  const between = frames.filter(({ time }) => time > start.time);
  const recent = between.find(({ time }) => frame.time - time >= seconds / 8);
  const isGoingOn =
    recent !== undefined &&
    figure(frame) - figure(recent) >= (rise * (frame.time - recent.time)) / seconds / 2;
  return isGoingOn && between.every((each) => Math.abs(belowLine(each)) <= WOBBLE * rise);
}
