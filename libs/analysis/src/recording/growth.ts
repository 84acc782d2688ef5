import type { Picture, WorkloadPicture } from '@domainset/domain';
import { isoTime } from '../history/period.js';
import type { TimedPicture } from './visitor.js';

export interface Growth {
  /** How far it rose from its lowest point in the period, and when that point was. */
  readonly grew: number;
  readonly since?: string;
  /** Its peak in each slice of the period; null where nothing is recorded. */
  readonly series: readonly (number | null)[];
}

const SERIES_LENGTH = 24;

/** How a workload came to hold what it does in the last picture. */
export function growthOf(
  timeline: readonly TimedPicture[],
  workload: string,
  heldBy: (workload: WorkloadPicture) => number,
): Growth {
  const measure = ({ workloads }: Picture): number => {
    const found = workloads.find((each) => each.workload === workload);
    return found ? heldBy(found) : 0;
  };
  const points = timeline.flatMap(({ time, picture }) =>
    picture ? { time, held: measure(picture) } : [],
  );
  const lowest = points.reduce((low, each) => (each.held <= low.held ? each : low), {
    time: 0,
    held: Infinity,
  });
  const grew = Math.max(0, (points.at(-1)?.held ?? 0) - lowest.held);
  const series = peaksOver(timeline, measure);
  return { grew, since: grew > 0 ? isoTime(lowest.time) : undefined, series };
}

/** The peak in each of SERIES_LENGTH equal slices of the timeline. */
export function peaksOver(
  timeline: readonly TimedPicture[],
  measure: (picture: Picture) => number,
): (number | null)[] {
  const [from = 0, to = 0] = [timeline[0]?.time, timeline.at(-1)?.time];
  const placeOf = (time: number): number => ((time - from) * SERIES_LENGTH) / (to - from || 1);
  const peaks = new Array<number | null>(SERIES_LENGTH).fill(null);
  for (const [index, { time, picture }] of timeline.entries()) {
    if (!picture) continue;
    const value = measure(picture);
    const first = Math.min(SERIES_LENGTH - 1, Math.floor(placeOf(time)));
    const end = Math.max(first + 1, placeOf(timeline[index + 1]?.time ?? time));
    for (let at = first; at < end; at++) peaks[at] = Math.max(peaks[at] ?? 0, value);
  }
  return peaks;
}
