export * from './access/index.js';
export * from './dispatch/actions.js';
export * from './application.module.js';
export type * from './common/write-request.js';
export * from './ledger/commands/read-command.js';
export * from './dispatch/dispatcher.js';
export * from './common/environment.js';
export * from './maintenance/index.js';
export * from './open.js';
export * from './common/pace.js';
export * from './dispatch/catalog.js';
export { verifyBackupFile } from './verification/verify.js';
export type * from './dispatch/queries.js';
export type { LogEntry } from './ledger/queries/log/filter.js';
export type { AuditFault, AuditFaultKind, Verdict } from './verification/verdict.js';
export type { Doubt, Doubted, OnDoubt } from './common/doubts.js';
export type { AskOptions, Page } from './common/read.js';
export { AvailableMemory } from './recording/available-memory.js';
export { IncidentIndex } from './recording/incident-index.js';
export type { ListedIncident } from './recording/incidents.js';
export type { Receipt } from './recording/record.js';
export { RecordRequest } from './recording/request.js';
export type * from './service.js';
export * from './shapes/expected.js';
export * from './shapes/rule.js';
export { DOMAINSET, WORKLOAD } from './shapes/rules.js';
export * from './shapes/shape.js';
export * from './common/storage.js';

// The shapes of answers, for clients that import nothing else of the server.
export type * from '@domainset/analysis';
export type {
  DeclaredFleet,
  DeclaredHost,
  DeclaredTenant,
  ExportFormat,
  Topology,
} from '@domainset/text';
export type { Envelope, Logged } from '@domainset/event-store';
export type {
  AllocationView,
  DomainView,
  HostFault,
  HostView,
  ObjectView,
  OccupancyRow,
  TenantView,
  ThreadView,
  WaiterView,
} from '@domainset/projections';
export { HeadWatch } from './ledger/queries/log/head-watch.js';
export { DEFAULT_WAIT_SECONDS } from './ledger/queries/log/revision.js';
