import type { QueryGroup } from '../group.js';
import { AllocationLogs } from './allocation-logs.js';
import { ExplainHandler, ExplainQuery } from './explain.js';
import { ReplayHandler, ReplayQuery } from './replay.js';
import { WhatIfHandler, WhatIfQuery } from './whatif.js';

export type { ReplayStep } from './replay.js';

/** Why history went as it did, and how else it could have gone. */
export const DEBUGGING = {
  queries: { explain: ExplainQuery, whatif: WhatIfQuery, replay: ReplayQuery },
  providers: [AllocationLogs, ExplainHandler, WhatIfHandler, ReplayHandler],
} satisfies QueryGroup;
