import type { Verbs } from '../../options.js';

export const HISTORY_VERBS: readonly Verbs[] = [];
