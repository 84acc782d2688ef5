import type { Verbs } from '../../options.js';

export const ENFORCEMENT_VERBS: readonly Verbs[] = [];
