import type { Verbs } from '../../options.js';

export const FORENSIC_VERBS: readonly Verbs[] = [];
