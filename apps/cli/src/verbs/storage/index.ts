import type { Verbs } from '../../options.js';

export const STORAGE_VERBS: readonly Verbs[] = [];
