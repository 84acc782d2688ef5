import type { Verbs } from '../../options.js';
import { checkpointVerb } from './checkpoint.js';
import { verifyVerb } from './verify.js';

export const VERIFICATION_VERBS: readonly Verbs[] = [verifyVerb, checkpointVerb];
