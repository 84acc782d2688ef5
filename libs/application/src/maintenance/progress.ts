import type { OnProgress } from '@domainset/projections';

/** Runs one stage of a long job, and shows how many of its units are done. */
export type Tracker = <Value>(
  work: (onProgress: OnProgress) => Promise<Value>,
  unit: string,
) => Promise<Value>;

export const WITHOUT_PROGRESS: Tracker = (work) => work(() => undefined);
