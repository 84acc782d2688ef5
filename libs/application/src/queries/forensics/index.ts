import type { QueryGroup } from '../group.js';

export const FORENSICS = { queries: {}, providers: [] } satisfies QueryGroup;
