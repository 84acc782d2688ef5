import type { Verbs } from '../../options.js';
import { agentVerb } from './agent.js';
import { driftVerb } from './drift.js';
import { hooksVerbs } from './hooks.js';
import { runVerb } from './run.js';

export const ENFORCEMENT_VERBS: readonly Verbs[] = [hooksVerbs, runVerb, agentVerb, driftVerb];
