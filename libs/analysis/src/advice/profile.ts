// What a recording shows of each workload's and each domain's needs, day by day.
import {
  labelOf,
  pagesOn,
  type Picture,
  poolOf,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import { NO_WORKLOAD } from '../adopt/proposal.js';
import { ADOPTED_FROM_BYTES } from '../adopt/adoption.js';
import { PictureVisitor, type TimedPicture } from '../recording/visitor.js';

export const DAY_MS = 86_400_000;

/** The most on each day, by the number of that day. */
export type DailyPeaks = Map<number, number>;

export interface WorkloadProfile {
  readonly peaks: DailyPeaks;
  /** As it was at its peak on the last day that it ran. */
  row: WorkloadPicture;
}

/** Containers that each have a new name would else fill the memory. */
const MOST_WORKLOADS = 10_000;

export class Profiler extends PictureVisitor {
  readonly workloads = new Map<string, WorkloadProfile>();
  /** On each domain, what could not be reclaimed and was no tenant's. */
  readonly system = new Map<number, DailyPeaks>();
  /** The pools in which a page was ever used. */
  readonly usedPools = new Set<string | number>();
  last?: Picture;
  recordedMs = 0;
  private since?: number;

  /** Days are counted from the period's start, so that none is only a few minutes long but the last. */
  dayOf(time: number): number {
    return Math.max(0, Math.floor((time - this.from) / DAY_MS));
  }

  protected show({ time, picture }: TimedPicture): void {
    this.recordedMs += Math.max(0, time - (this.since ?? time));
    this.since = picture && Math.max(time, this.from);
    if (!picture) return;
    this.last = picture;
    const day = this.dayOf(time);
    for (const row of picture.workloads) this.note(row, day);
    for (const { id, unreclaimable, hugePages } of picture.domains) {
      const owned = picture.workloads.reduce(
        (sum, { tenant, bytes }) => sum + (tenant === undefined ? 0 : pagesOn(bytes, id)),
        0,
      );
      const peaks = this.system.get(id) ?? new Map<number, number>();
      this.system.set(id, peaks.set(day, Math.max(peaks.get(day) ?? 0, unreclaimable - owned)));
      for (const { size, used } of hugePages) if (used > 0) this.usedPools.add(poolOf(id, size));
    }
  }

  private note(row: WorkloadPicture, day: number): void {
    const held = totalPages(row.bytes) + (row.swap ?? 0);
    if (held < ADOPTED_FROM_BYTES || NO_WORKLOAD.test(row.workload)) return;
    const label = labelOf(row.workload);
    const profile = this.workloads.get(label) ?? { peaks: new Map<number, number>(), row };
    if (
      held < (profile.peaks.get(day) ?? 0) ||
      (profile.peaks.size === 0 && this.workloads.size >= MOST_WORKLOADS)
    )
      return;
    profile.peaks.set(day, held);
    profile.row = row;
    this.workloads.set(label, profile);
  }
}
