export { HostLedger } from './host-ledger.js';
export { type JointPeak, jointPeaks, type Stretch } from './joint-peaks.js';
export { LEDGER } from './ledger.js';
export { Ledgers } from './ledgers.js';
export { MARK_KINDS, type MarkKind, type Posting } from './posting.js';
export type { Pausable } from './slices.js';
export { ALL, type Movement, Rollup } from './rollup.js';
