import type { QueryGroup } from '../group.js';

export const DRIFT = { queries: {}, providers: [] } satisfies QueryGroup;
