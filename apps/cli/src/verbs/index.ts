import type { Verbs } from '../options.js';
import { allocVerb } from './allocate/alloc.js';
import { allocationVerbs } from './allocate/allocation.js';
import { batchVerb } from './allocate/batch.js';
import { completionVerb } from './completion/completion.js';
import { DEBUGGING_VERBS } from './debugging/index.js';
import { demoVerb } from './demo.js';
import { adoptVerb } from './enforcement/adopt.js';
import { recordVerb } from './enforcement/agent.js';
import { ENFORCEMENT_VERBS } from './enforcement/index.js';
import { HISTORY_VERBS } from './history/index.js';
import { logVerb } from './inspect/log.js';
import { occupancyVerbs } from './inspect/occupancy.js';
import { hostVerbs } from './partition/host.js';
import { objectVerbs } from './partition/object.js';
import { policyVerbs } from './partition/policy.js';
import { tenantVerbs } from './partition/tenant.js';
import { threadVerbs } from './partition/thread.js';
import { PLANNING_VERBS } from './planning/index.js';
import { SERVICE_VERBS } from './service/index.js';
import { STORAGE_VERBS } from './storage/index.js';
import { topVerb } from './top/top.js';
import { VERIFICATION_VERBS } from './verification/index.js';

/** Every verb, under its heading in the help. */
export const VERB_GROUPS: Readonly<Record<string, readonly Verbs[]>> = {
  'Start here:': [topVerb, recordVerb, adoptVerb, demoVerb, completionVerb],
  'Partition:': [hostVerbs, tenantVerbs, policyVerbs, threadVerbs, objectVerbs],
  'Plan:': PLANNING_VERBS,
  'Allocate:': [allocVerb, allocationVerbs, batchVerb],
  'Enforce:': ENFORCEMENT_VERBS,
  'Look, now or at any moment:': [occupancyVerbs, logVerb],
  'Travel in time:': [...HISTORY_VERBS, ...DEBUGGING_VERBS],
  'Keep and prove the log:': [...VERIFICATION_VERBS, ...STORAGE_VERBS],
  'Serve:': SERVICE_VERBS,
};
