export { HostHistory } from './host-history.js';
export { type JointPeak, jointPeaks, type Stretch } from './joint-peaks.js';
export { HISTORY_INDEX } from './history-index.js';
export { Histories } from './histories.js';
export { MARK_KINDS, type MarkKind, type Posting } from './posting.js';
export type { Pausable } from './slices.js';
export { type Account, ALL, type Movement, Rollup } from './rollup.js';
