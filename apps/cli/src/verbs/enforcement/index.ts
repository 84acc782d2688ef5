import type { Verbs } from '../../options.js';
import { agentVerb } from './agent.js';
import { driftVerb } from './drift.js';
import { runVerb } from './run.js';

export const ENFORCEMENT_VERBS: readonly Verbs[] = [runVerb, agentVerb, driftVerb];
