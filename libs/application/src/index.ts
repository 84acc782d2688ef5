export * from './access/index.js';
export * from './actions.js';
export * from './application.module.js';
export type * from './commands/order.js';
export * from './commands/read-command.js';
export * from './dispatcher.js';
export * from './environment.js';
export * from './maintenance/index.js';
export * from './open.js';
export * from './pace.js';
export * from './queries/catalog.js';
export { verifyBackupFile } from './queries/verification/verify.js';
export type * from './queries/index.js';
export type { LogEntry } from './queries/log/filter.js';
export type { AuditFault, AuditFaultKind, Verdict } from './queries/verification/verdict.js';
export type { Doubt, Doubted, OnDoubt } from './queries/doubts.js';
export type { AskOptions, Page } from './queries/read.js';
export { AvailableMemory } from './recording/available-memory.js';
export { IncidentIndex } from './recording/incident-index.js';
export type { ListedIncident } from './recording/incidents.js';
export type { Receipt } from './recording/record.js';
export { RecordRequest } from './recording/request.js';
export type * from './service.js';
export * from './shapes/expected.js';
export * from './shapes/rule.js';
export * from './shapes/shape.js';
export * from './storage.js';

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
export { HeadWatch } from './queries/log/head-watch.js';
export { DEFAULT_WAIT_SECONDS } from './queries/log/revision.js';
