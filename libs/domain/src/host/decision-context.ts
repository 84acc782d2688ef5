import type { Time } from '../values/time.js';

/** The stored format that this release writes. */
export const FORMAT = 3;

/** What a decision depends on besides its host and its command. */
export interface DecisionContext {
  /** When it is made. Without it no time passes: nothing expires, and no lease can begin. */
  readonly time?: Time;
  /** The format whose rules apply: the latest, unless a stored decision is being checked. */
  readonly format?: number;
}

/**
 * Each change to how an existing command is decided, with the format that introduced it, so that
 * one decider serves every format. A new command or field needs no entry: no old log has it.
 */
const FORMAT_CHANGES = {
  boundedExpansion: 2,
  suggestionsByDistance: 2,
  timedWaiters: 2,
  movesInTwoSteps: 3,
} as const;

export function formatHas(
  change: keyof typeof FORMAT_CHANGES,
  { format = FORMAT }: DecisionContext,
): boolean {
  return format >= FORMAT_CHANGES[change];
}
