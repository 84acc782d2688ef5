import type { IncidentStory } from '../incident/story.js';
import type { DailyPeaks, Profiler } from './profile.js';

export interface Sizing {
  readonly bytes: number;
  /** The highest of the peaks that count, and how many there are. */
  readonly peak: number;
  readonly days: number;
  /** The limit at which it was killed, if it was. */
  readonly killedAt?: number;
}

const MIB = 2 ** 20;
const PERCENTILE = 0.9;
const MARGIN = { usual: 1.15, highest: 1.05 };
const AFTER_A_KILL = { share: 1.2, bytes: 100 * MIB };

/** Too small a limit kills, so a size is never below a day's peak, unless that day's growth got another killed. */
export function sizesOf(
  profiler: Profiler,
  stories: readonly IncidentStory[],
): Map<string, Sizing> {
  const sizes = [...profiler.workloads].map(([label, { peaks }]): [string, Sizing] => {
    const guilty = stories.filter(
      ({ culprit, victim, kind }) =>
        kind === 'oom-kill' && culprit?.workload === label && victim?.workload !== label,
    );
    const badDays = new Set(guilty.map(({ time }) => profiler.dayOf(Date.parse(time))));
    const sound = new Map([...peaks].filter(([day]) => !badDays.has(day)));
    const sizing = sizeFor(sound.size > 0 ? sound : peaks);
    const limits = stories.flatMap(({ victim, shortage }) =>
      victim?.workload === label && shortage.kind === 'limit' ? (shortage.size ?? []) : [],
    );
    if (limits.length === 0) return [label, sizing];
    const killedAt = Math.max(...limits);
    return [
      label,
      {
        ...sizing,
        killedAt,
        bytes: roundedUp(
          Math.max(sizing.bytes, killedAt * AFTER_A_KILL.share, killedAt + AFTER_A_KILL.bytes),
        ),
      },
    ];
  });
  return new Map(sizes);
}

export function sizeFor(peaks: DailyPeaks): Sizing {
  const sorted = [...peaks.values()].sort((a, b) => a - b);
  const [usual = 0, peak = 0] = [sorted[Math.ceil(PERCENTILE * sorted.length) - 1], sorted.at(-1)];
  return {
    bytes: roundedUp(Math.max(usual * MARGIN.usual, peak * MARGIN.highest)),
    peak,
    days: sorted.length,
  };
}

/** To a size that a person would write, which is at most 3% more. */
function roundedUp(bytes: number): number {
  const unit = Math.max(16 * MIB, 2 ** Math.floor(Math.log2(bytes) - 5));
  return Math.ceil(bytes / unit) * unit;
}
