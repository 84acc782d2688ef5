/**
 * The arithmetic of one phase, shared by the allocator and by the reading of stored layouts.
 * Stored events depend on it: its results must never change. Domains are mask positions here.
 */
import { runAt, type Stripes } from './stripes.js';
import { type Mark, Tally } from './tally.js';

export interface PhasePlan {
  readonly stripes: Stripes;
  /** How many pages each position can take before the phase ends; 0 if it is not accepted. */
  readonly budget: readonly number[];
  /** The second search runs only after a first that failed, which can move the cursor. */
  readonly search: 1 | 2;
  /** Where the pages go whose first choice is not accepted, if that is not left to the cursor. */
  readonly detours?: ReadonlyMap<number, number>;
}

/** Places up to `pages` pages from index `from`, stopping at the one that spends a budget. */
export function sweep(plan: PhasePlan, from: number, pages: number, cursor: number): Tally {
  const { stripes, budget, search, detours } = plan;
  const tally = new Tally(budget, cursor);
  const laps = new Map<number, Mark>();

  while (!tally.isSpent && tally.pages < pages) {
    // Skipping whole laps leaves the run as it is.
    const next = runAt(stripes, budget.length, from + tally.pages);
    if (next.opensLap) {
      // All laps place pages alike and can be skipped, but in search 2 only from an equal cursor.
      const state = search === 1 ? 0 : tally.cursor;
      const earlier = laps.get(state);
      if (earlier) {
        tally.repeatSince(earlier, pages);
        laps.clear();
      } else {
        laps.set(state, tally.mark());
      }
    }
    const run = Math.min(pages - tally.pages, next.pages);
    const choice =
      next.choice === undefined ? undefined : (detours?.get(next.choice) ?? next.choice);
    if (choice === undefined || !tally.accepts(choice)) {
      tally.deal(run);
      continue;
    }
    tally.give(choice, run);
    // A failed search moves the cursor a full round, less one step if it ends on the first choice.
    if (search === 2 && choice === next.choice) tally.stepBackTo(choice);
  }
  return tally;
}
