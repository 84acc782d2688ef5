import type { Verbs } from '../../options.js';
import { serveVerb } from './serve.js';
import { tokenVerbs } from './token.js';
import { whoamiVerb } from './whoami.js';

export const SERVICE_VERBS: readonly Verbs[] = [serveVerb, tokenVerbs, whoamiVerb];
