import type { QueryGroup } from '../group.js';

export const HISTORY = { queries: {}, providers: [] } satisfies QueryGroup;
