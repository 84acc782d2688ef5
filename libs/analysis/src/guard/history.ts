// What the guard remembers: ever sparser samples of the past, and the most that each workload usually holds.
import {
  availableBytes,
  type DomainBytes,
  labelOf,
  pagesOn,
  type Picture,
  totalPages,
} from '@domainset/domain';

export interface Frame {
  /** In seconds, by a clock that never steps. */
  readonly time: number;
  readonly headroom: DomainBytes;
  readonly held: ReadonlyMap<string, DomainBytes>;
}

export interface Habit {
  /** The most that it has held since it last shrank. */
  readonly peak: number;
  /** A peak that came while memory ran out is not what it usually holds. */
  readonly isAlarming: boolean;
  readonly usual: number;
  readonly usualAt: number;
}

export type Habits = ReadonlyMap<string, Habit>;

const MIB = 2 ** 20;
const DAY = 86_400;
/** Two frames are at most this share of their age apart. */
const SPACING = 0.2;
const OLDEST_SECONDS = 8 * DAY;
const LEAST_BYTES = { frame: 2 * MIB, habit: 16 * MIB };
/** A workload has shrunk once it holds less than this share of its peak. */
const SHRUNK = 0.75;
const MOST_HABITS = 2_000;

export function frameOf({ domains, workloads }: Picture, time: number): Frame {
  const held = new Map<string, DomainBytes>();
  for (const { workload, bytes } of workloads)
    if (totalPages(bytes) >= LEAST_BYTES.frame) held.set(workload, bytes);
  return {
    time,
    headroom: Object.fromEntries(domains.map((each) => [each.id, availableBytes(each)])),
    held,
  };
}

/** Newest first. Their number grows only with the logarithm of the time that they cover. */
export function withFrame(frames: readonly Frame[], now: Frame): Frame[] {
  const kept = [now];
  for (const [index, frame] of frames.entries()) {
    const [newer = now, older] = [kept.at(-1), frames[index + 1]];
    const isSpare =
      older !== undefined && newer.time - older.time <= SPACING * (now.time - newer.time);
    if (!isSpare && now.time - frame.time <= OLDEST_SECONDS) kept.push(frame);
  }
  return kept;
}

export function headroomIn({ headroom }: Frame, domains: readonly number[]): number {
  return domains.reduce((sum, id) => sum + pagesOn(headroom, id), 0);
}

export function heldOnDomains(
  { held }: Frame,
  workload: string,
  domains: readonly number[],
): number {
  const bytes = held.get(workload) ?? {};
  return domains.reduce((sum, id) => sum + pagesOn(bytes, id), 0);
}

export function withHabits(
  habits: Habits,
  { time, held }: Frame,
  alarming: ReadonlySet<string>,
): Habits {
  const sizes = new Map<string, number>();
  for (const [workload, bytes] of held)
    if (totalPages(bytes) >= LEAST_BYTES.habit) sizes.set(labelOf(workload), totalPages(bytes));
  const next = new Map<string, Habit>();
  for (const label of new Set([...sizes.keys(), ...habits.keys()])) {
    const size = sizes.get(label) ?? 0;
    const {
      peak = 0,
      isAlarming = false,
      usualAt = time,
      ...known
    } = habits.get(label) ?? { usual: 0 };
    const usual = time - usualAt > OLDEST_SECONDS ? 0 : known.usual;
    const hasShrunk = size < SHRUNK * peak;
    const isLearnt = hasShrunk && !isAlarming && peak >= SHRUNK * usual;
    const habit = {
      peak: hasShrunk ? size : Math.max(peak, size),
      isAlarming: !hasShrunk && (isAlarming || alarming.has(label)),
      usual: isLearnt ? Math.max(usual, peak) : usual,
      usualAt: isLearnt ? time : usualAt,
    };
    if (habit.peak + habit.usual > 0 && next.size < MOST_HABITS) next.set(label, habit);
  }
  return next;
}
