import { Module } from '@nestjs/common';
import { Bindings } from './commands/bindings.js';
import { DeclarationsHandler } from './commands/declarations.js';
import { ExecuteCommandHandler } from './commands/execute-command.js';
import { RequestIndex } from './commands/request-index.js';
import { Writer } from './commands/writer.js';
import { Names } from './names.js';
import { AllocationLogs } from './queries/debugging/allocation-logs.js';
import { ExplainHandler } from './queries/debugging/explain.js';
import { ReplayHandler } from './queries/debugging/replay.js';
import { WhatIfHandler } from './queries/debugging/whatif.js';
import { DriftHandler } from './queries/drift/drift.js';
import { WorkloadGrantsHandler } from './queries/drift/workload-grants.js';
import { BisectHandler } from './queries/history/bisect.js';
import { BlameHandler } from './queries/history/blame.js';
import { DiffHandler } from './queries/history/diff.js';
import { HistoryHandler } from './queries/history/history.js';
import { Periods } from './queries/history/periods.js';
import { UsageHandler } from './queries/history/usage.js';
import { AllocationHandler } from './queries/inventory/allocation.js';
import {
  DomainsetsHandler,
  FaultsHandler,
  HostHandler,
  HostsHandler,
} from './queries/inventory/hosts.js';
import {
  AllocationsHandler,
  ObjectsHandler,
  QueueHandler,
  RecordLists,
  ThreadsHandler,
} from './queries/inventory/record-lists.js';
import { OccupancyHandler, TenantHandler, TenantsHandler } from './queries/inventory/tenants.js';
import { EventsHandler } from './queries/log/events.js';
import { Feed } from './queries/log/feed.js';
import { FollowHandler } from './queries/log/follow.js';
import { GrantHandler } from './queries/log/grant.js';
import { HeadWatch } from './queries/log/head-watch.js';
import { LogEntries } from './queries/log/log-entries.js';
import { PositionFinder } from './queries/log/position-finder.js';
import { RevisionHandler } from './queries/log/revision.js';
import { TimeHandler } from './queries/log/time.js';
import { Moments } from './queries/moments.js';
import { CandidateHosts } from './queries/planning/candidate-hosts.js';
import { DrainHandler } from './queries/planning/drain.js';
import { DumpHandler } from './queries/planning/dump.js';
import { ExportHandler } from './queries/planning/export.js';
import { FitHandler } from './queries/planning/fit.js';
import { PlanHandler } from './queries/planning/plan.js';
import { RequestFinder } from './queries/planning/request-finder.js';
import { TopologyHandler } from './queries/planning/topology.js';
import { Visibility } from './queries/visibility.js';

const HANDLERS = [
  AllocationHandler,
  AllocationsHandler,
  BisectHandler,
  BlameHandler,
  DeclarationsHandler,
  DiffHandler,
  DomainsetsHandler,
  DrainHandler,
  DriftHandler,
  DumpHandler,
  EventsHandler,
  ExecuteCommandHandler,
  ExplainHandler,
  ExportHandler,
  FaultsHandler,
  FitHandler,
  FollowHandler,
  GrantHandler,
  HistoryHandler,
  HostHandler,
  HostsHandler,
  ObjectsHandler,
  OccupancyHandler,
  PlanHandler,
  QueueHandler,
  ReplayHandler,
  RevisionHandler,
  TenantHandler,
  TenantsHandler,
  ThreadsHandler,
  TimeHandler,
  TopologyHandler,
  UsageHandler,
  WhatIfHandler,
  WorkloadGrantsHandler,
];

/** The commands that write hosts' logs, and the queries that read them. */
@Module({
  providers: [
    AllocationLogs,
    Bindings,
    Feed,
    HeadWatch,
    LogEntries,
    Moments,
    Names,
    Periods,
    PositionFinder,
    CandidateHosts,
    RecordLists,
    RequestFinder,
    RequestIndex,
    Visibility,
    Writer,
    ...HANDLERS,
  ],
  exports: [Bindings, HeadWatch, Moments, Visibility],
})
export class LedgerModule {}
