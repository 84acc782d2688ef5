import type { QueryGroup } from '../group.js';
import { Dossiers } from './explain/dossier.js';
import { ExplainHandler, ExplainQuery } from './explain/explain.js';
import { ReplayHandler, ReplayQuery } from './replay.js';
import { WhatIfHandler, WhatIfQuery } from './whatif/whatif.js';

export type * from './explain/explanation.js';
export type { ReplayStep } from './replay.js';
export type * from './whatif/comparison.js';

/** Why history went as it did, and how else it could have gone. */
export const FORENSICS = {
  queries: { explain: ExplainQuery, whatif: WhatIfQuery, replay: ReplayQuery },
  providers: [Dossiers, ExplainHandler, WhatIfHandler, ReplayHandler],
} satisfies QueryGroup;
