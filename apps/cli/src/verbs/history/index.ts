import type { Verbs } from '../../options.js';
import { bisectVerb } from './bisect.js';
import { blameVerb } from './blame.js';
import { diffVerb } from './diff.js';
import { historyVerb } from './history.js';
import { usageVerb } from './usage.js';

export const HISTORY_VERBS: readonly Verbs[] = [
  historyVerb,
  diffVerb,
  blameVerb,
  bisectVerb,
  usageVerb,
];
