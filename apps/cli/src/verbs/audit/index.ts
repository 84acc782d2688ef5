import type { Verbs } from '../../options.js';

export const AUDIT_VERBS: readonly Verbs[] = [];
