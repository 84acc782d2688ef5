import type { Verbs } from '../../options.js';
import { applyVerb } from './apply.js';
import { dumpVerb } from './dump.js';
import { exportVerb } from './export.js';
import { fitVerb } from './fit.js';

export const PLANNING_VERBS: readonly Verbs[] = [applyVerb, dumpVerb, fitVerb, exportVerb];
