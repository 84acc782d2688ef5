import type { QueryGroup } from '../group.js';
import { CacheCheck } from './cache-check.js';
import { CheckpointHandler, CheckpointQuery } from './checkpoint.js';
import { ProjectionCheck } from './projection-check.js';
import { VerifyHandler, VerifyQuery } from './verify.js';

export type { Checkpoint, StreamHead } from './checkpoint.js';
export type { AuditFault, AuditFaultKind, Verdict } from './verdict.js';

/** Proof that the log is what was written. */
export const VERIFICATION = {
  queries: { verify: VerifyQuery, checkpoint: CheckpointQuery },
  providers: [CacheCheck, ProjectionCheck, VerifyHandler, CheckpointHandler],
} satisfies QueryGroup;
