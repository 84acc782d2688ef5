import type { QueryGroup } from '../group.js';
import { DriftHandler, DriftQuery } from './drift.js';

/** Where the kernel and the ledger disagree. */
export const DRIFT = {
  queries: { drift: DriftQuery },
  providers: [DriftHandler],
} satisfies QueryGroup;
