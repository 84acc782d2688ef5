import type { QueryGroup } from '../group.js';

export const AUDIT = { queries: {}, providers: [] } satisfies QueryGroup;
