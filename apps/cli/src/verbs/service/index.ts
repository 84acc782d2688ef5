import type { Verbs } from '../../options.js';

export const SERVICE_VERBS: readonly Verbs[] = [];
