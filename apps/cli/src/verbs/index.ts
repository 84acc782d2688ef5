import type { Verbs } from '../options.js';
import { allocVerb } from './allocate/alloc.js';
import { allocationVerbs } from './allocate/allocation.js';
import { batchVerb } from './allocate/batch.js';
import { completionVerb } from './completion/completion.js';
import { explainVerb } from './debugging/explain.js';
import { incidentsVerb } from './debugging/incidents.js';
import { replayVerb } from './debugging/replay.js';
import { whatifVerb } from './debugging/whatif.js';
import { demoVerb } from './demo.js';
import { adoptVerb } from './enforcement/adopt.js';
import { agentVerb, recordVerb } from './enforcement/agent.js';
import { controlVerbs } from './enforcement/control.js';
import { driftVerb } from './enforcement/drift.js';
import { hooksVerbs } from './enforcement/hooks.js';
import { runVerb } from './enforcement/run.js';
import { bisectVerb } from './history/bisect.js';
import { blameVerb } from './history/blame.js';
import { diffVerb } from './history/diff.js';
import { historyVerb } from './history/history.js';
import { usageVerb } from './history/usage.js';
import { logVerb } from './inspect/log.js';
import { occupancyVerbs } from './inspect/occupancy.js';
import { hostVerbs } from './partition/host.js';
import { objectVerbs } from './partition/object.js';
import { policyVerbs } from './partition/policy.js';
import { tenantVerbs } from './partition/tenant.js';
import { threadVerbs } from './partition/thread.js';
import { adviseVerb } from './planning/advise.js';
import { applyVerb } from './planning/apply.js';
import { dumpVerb } from './planning/dump.js';
import { exportVerb } from './planning/export.js';
import { fitVerb } from './planning/fit.js';
import { serveVerb } from './service/serve.js';
import { tokenVerbs } from './service/token.js';
import { whoamiVerb } from './service/whoami.js';
import { backupVerb } from './storage/backup.js';
import { rebuildVerb } from './storage/rebuild.js';
import { restoreVerb } from './storage/restore.js';
import { topVerb } from './top/top.js';
import { checkpointVerb } from './verification/checkpoint.js';
import { verifyVerb } from './verification/verify.js';

export const VERB_GROUPS: Readonly<Record<string, readonly Verbs[]>> = {
  'Start here:': [topVerb, recordVerb, adoptVerb, demoVerb, completionVerb],
  'Partition:': [hostVerbs, tenantVerbs, policyVerbs, threadVerbs, objectVerbs],
  'Plan:': [adviseVerb, applyVerb, dumpVerb, fitVerb, exportVerb],
  'Allocate:': [allocVerb, allocationVerbs, batchVerb],
  'Enforce:': [controlVerbs, hooksVerbs, runVerb, agentVerb, driftVerb],
  'Look, now or at any moment:': [occupancyVerbs, logVerb],
  'Travel in time:': [
    historyVerb,
    diffVerb,
    blameVerb,
    bisectVerb,
    usageVerb,
    incidentsVerb,
    explainVerb,
    whatifVerb,
    replayVerb,
  ],
  'Keep and prove the log:': [verifyVerb, checkpointVerb, backupVerb, restoreVerb, rebuildVerb],
  'Serve:': [serveVerb, tokenVerbs, whoamiVerb],
};
