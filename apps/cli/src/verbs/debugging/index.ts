import type { Verbs } from '../../options.js';
import { explainVerb } from './explain.js';
import { incidentsVerb } from './incidents.js';
import { replayVerb } from './replay.js';
import { whatifVerb } from './whatif.js';

export const DEBUGGING_VERBS: readonly Verbs[] = [
  incidentsVerb,
  explainVerb,
  whatifVerb,
  replayVerb,
];
