import type { Verbs } from '../../options.js';
import { backupVerb } from './backup.js';
import { rebuildVerb } from './rebuild.js';
import { restoreVerb } from './restore.js';

export const STORAGE_VERBS: readonly Verbs[] = [backupVerb, restoreVerb, rebuildVerb];
