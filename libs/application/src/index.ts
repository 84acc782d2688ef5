export * from './access/index.js';
export * from './application.module.js';
export type * from './commands/order.js';
export * from './commands/read-command.js';
export * from './dispatcher.js';
export * from './environment.js';
export * from './maintenance/index.js';
export * from './open.js';
export * from './pace.js';
export * from './queries/catalog.js';
export type * from './queries/verification/index.js';
export { verifyBackupFile } from './queries/verification/verify.js';
export type * from './queries/drift/index.js';
export type * from './queries/debugging/index.js';
export type * from './queries/history/index.js';
export type * from './queries/inventory/index.js';
export type * from './queries/planning/index.js';
export type { TokenEvent } from './queries/identity.js';
export type { AskOptions, Page } from './queries/read.js';
export type { Following } from './queries/log/follow.js';
export type * from './queries/log/index.js';
export type * from './service.js';
export * from './shapes/rule.js';
export * from './shapes/shape.js';
export * from './storage.js';

// The shapes of answers, for clients that import nothing else of the server.
export type * from '@domainset/analysis';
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
