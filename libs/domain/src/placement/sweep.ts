/**
 * The arithmetic of one phase, shared by the allocator and by the reading of stored layouts.
 * Stored events depend on it: its results must never change. Domains are mask positions here.
 */
import { type Mark, Tally } from './tally.js';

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

/** Places up to `pages` pages from index `from`, stopping at the one that spends a budget. */
export function sweep(course: Course, from: number, pages: number, cursor: number): Tally {
  const { stripes, budget, search } = course;
  const { stride, first } = stripes;
  const size = budget.length;
  const tally = new Tally(budget, cursor);
  const laps = new Map<number, Mark>();

  while (!tally.isSpent && tally.pages < pages) {
    if (stride !== Infinity && (from + tally.pages) % (stride * size) === 0) {
      // Every lap of the mask gives and deals the same, unless the cursor can step back.
      const state = search === 1 ? 0 : tally.cursor;
      const earlier = laps.get(state);
      if (earlier) {
        tally.repeatSince(earlier, pages);
        laps.clear();
      } else {
        laps.set(state, tally.mark());
      }
    }
    const index = from + tally.pages;
    const run = Math.min(pages - tally.pages, stride - (index % stride));
    const choice = first === undefined ? undefined : (first + Math.floor(index / stride)) % size;
    if (choice === undefined || !tally.accepts(choice)) {
      tally.deal(run);
      continue;
    }
    tally.give(choice, run);
    // A failed search takes a whole turn, or one step less if it would end on the first choice.
    if (search === 2) tally.stepBackTo(choice);
  }
  return tally;
}
