import type { QueryGroup } from '../group.js';

export const PLANNING = { queries: {}, providers: [] } satisfies QueryGroup;
