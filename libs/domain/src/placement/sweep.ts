/**
 * The arithmetic of one phase, shared by the allocator and by the reading of stored layouts.
 * Stored events depend on it: its results must never change. Domains are mask positions here.
 */

/** Where a policy sends each page first. */
export interface Stripes {
  /** Pages that share a first choice. Infinite unless the policy interleaves. */
  readonly stride: number;
  /** The first choice of stripe 0; each later stripe takes the next position. */
  readonly first: number | undefined;
}

export interface Course {
  readonly stripes: Stripes;
  /** How many pages each position can take before the phase ends; 0 if it is not accepted. */
  readonly budget: readonly number[];
  /** The second search runs only after a first that failed, which can move the cursor. */
  readonly search: 1 | 2;
}

export interface Tally {
  pages: number;
  cursor: number;
  readonly counts: number[];
}

/** Places up to `pages` pages from index `from`, stopping at the one that spends a budget. */
export function sweep(course: Course, from: number, pages: number, cursor: number): Tally {
  const { stripes, budget } = course;
  const { stride, first } = stripes;
  const size = budget.length;
  const ring = budget.map((_, position) => position).filter((position) => budget[position] !== 0);
  const tally: Tally = { pages: 0, cursor, counts: budget.map(() => 0) };
  const laps = new Map<number, Tally>();

  for (let spent = false; !spent && tally.pages < pages;) {
    if (stride !== Infinity && (from + tally.pages) % (stride * size) === 0) {
      skipPeriods(tally, laps, budget, pages);
    }
    const index = from + tally.pages;
    const run = Math.min(pages - tally.pages, stride - (index % stride));
    const choice = first === undefined ? undefined : (first + Math.floor(index / stride)) % size;
    spent =
      choice !== undefined && budget[choice] !== 0
        ? give(tally, course, choice, run)
        : deal(tally, budget, ring, run);
  }
  return tally;
}

/** A run goes whole to its first choice. Returns whether that spent the budget. */
function give(tally: Tally, { budget, search }: Course, choice: number, run: number): boolean {
  const left = at(budget, choice) - at(tally.counts, choice);
  const taken = Math.min(run, left);
  tally.counts[choice] = at(tally.counts, choice) + taken;
  tally.pages += taken;
  // A failed search takes a whole turn, or one step less if it would end on the first choice.
  if (search === 2 && tally.cursor === (choice + 1) % budget.length) tally.cursor = choice;
  return taken === left;
}

/** A run goes round the accepted positions, a page each. Returns whether that spent a budget. */
function deal(tally: Tally, budget: readonly number[], ring: number[], run: number): boolean {
  const { counts, cursor } = tally;
  const seats = ring.length;
  const start = Math.max(
    0,
    ring.findIndex((position) => position >= cursor),
  );
  let untilSpent = Infinity;
  for (let turn = 0; turn < seats; turn++) {
    const position = at(ring, (start + turn) % seats);
    const left = at(budget, position) - at(counts, position);
    untilSpent = Math.min(untilSpent, (left - 1) * seats + turn + 1);
  }
  const taken = Math.min(run, untilSpent);
  const rounds = Math.floor(taken / seats);
  const extra = taken - rounds * seats;
  for (let turn = 0; turn < seats; turn++) {
    const position = at(ring, (start + turn) % seats);
    counts[position] = at(counts, position) + rounds + (turn < extra ? 1 : 0);
  }
  tally.pages += taken;
  tally.cursor = (at(ring, (start + extra + seats - 1) % seats) + 1) % budget.length;
  return taken === untilSpent;
}

/**
 * Between laps of the mask the only state is the cursor, so a cursor seen before closes a period.
 * Repeats it as often as leaves a page of the request, and of every budget, for the caller.
 */
function skipPeriods(
  tally: Tally,
  laps: Map<number, Tally>,
  budget: readonly number[],
  pages: number,
): void {
  const earlier = laps.get(tally.cursor);
  if (!earlier) {
    laps.set(tally.cursor, { ...tally, counts: [...tally.counts] });
    return;
  }
  const period = tally.pages - earlier.pages;
  const gains = tally.counts.map((count, position) => count - at(earlier.counts, position));
  let times = Math.floor((pages - tally.pages - 1) / period);
  gains.forEach((gain, position) => {
    const left = at(budget, position) - at(tally.counts, position);
    if (gain > 0) times = Math.min(times, Math.floor((left - 1) / gain));
  });
  gains.forEach((gain, position) => {
    tally.counts[position] = at(tally.counts, position) + gain * times;
  });
  tally.pages += period * times;
  laps.clear();
}

export function at(numbers: readonly number[], index: number): number {
  return numbers[index] ?? 0;
}
