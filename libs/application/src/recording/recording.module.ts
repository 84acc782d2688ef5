import { Module } from '@nestjs/common';
import { LedgerModule } from '../ledger/ledger.module.js';
import { AvailableMemory } from './available-memory.js';
import { IncidentIndex } from './incident-index.js';
import { AdviseHandler } from './queries/advise.js';
import { ExplainIncidentHandler } from './queries/explain-incident.js';
import { ExplainOomHandler } from './queries/explain-oom.js';
import { HeadroomHandler } from './queries/headroom.js';
import { IncidentContexts } from './queries/incident-contexts.js';
import { IncidentSearch } from './queries/incident-search.js';
import { IncidentHandler, IncidentsHandler } from './queries/incidents.js';
import { PictureHandler } from './queries/picture.js';
import { RealBisectHandler } from './queries/real-bisect.js';
import { RealBlameHandler } from './queries/real-blame.js';
import { RealDiffHandler } from './queries/real-diff.js';
import { RealUsageHandler } from './queries/real-usage.js';
import { RealUseHandler } from './queries/real-use.js';
import { Recordings } from './queries/recordings.js';
import { StatusHandler } from './queries/status.js';
import { WhatIfGuardHandler } from './queries/whatif-guard.js';
import { WorkloadsHandler } from './queries/workloads.js';
import { RecordHandler } from './record.js';

const HANDLERS = [
  AdviseHandler,
  ExplainIncidentHandler,
  ExplainOomHandler,
  HeadroomHandler,
  IncidentHandler,
  IncidentsHandler,
  PictureHandler,
  RealBisectHandler,
  RealBlameHandler,
  RealDiffHandler,
  RealUsageHandler,
  RealUseHandler,
  RecordHandler,
  StatusHandler,
  WhatIfGuardHandler,
  WorkloadsHandler,
];

/** What agents record of hosts' real memory, and the queries about it. */
@Module({
  imports: [LedgerModule],
  providers: [
    AvailableMemory,
    IncidentContexts,
    IncidentIndex,
    IncidentSearch,
    Recordings,
    ...HANDLERS,
  ],
  exports: [IncidentIndex],
})
export class RecordingModule {}
