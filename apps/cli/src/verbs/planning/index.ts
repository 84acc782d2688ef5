import type { Verbs } from '../../options.js';

export const PLANNING_VERBS: readonly Verbs[] = [];
