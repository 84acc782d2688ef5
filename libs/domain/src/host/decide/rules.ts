import type { OnHost } from '../../commands.js';
import { type Allocate, allocate } from './allocate.js';
import { type Free, free } from './free.js';
import { LEASE_DECIDERS, type LeaseCommand } from './leases.js';
import { type Migrate, migrate } from './migrate.js';
import { type FinishMove, finishMove } from './moves.js';
import { type Deciders, forTenant } from './outcome.js';
import { POLICY_DECIDERS, type PolicyCommand } from './policies.js';
import { type Resize, resize } from './resize.js';
import { TENANT_DECIDERS, type TenantCommand } from './tenants.js';
import { TOPOLOGY_DECIDERS, type TopologyCommand } from './topology.js';
import {
  type RecordGuardAction,
  recordGuardAction,
  recordUsage,
  type RecordUsage,
} from './usage.js';
import { WORKLOAD_DECIDERS, type WorkloadCommand } from './workloads.js';

export type { Allocate } from './allocate.js';
export type { Free } from './free.js';
export type { Renew, Expire } from './leases.js';
export type { Migrate } from './migrate.js';
export type { FinishMove } from './moves.js';
export type { Resize } from './resize.js';
export type { CreateDomainset, AssignPolicy } from './policies.js';
export type {
  AdmitTenant,
  SetQuota,
  RemoveTenant,
  CreateThread,
  MoveThread,
  RemoveThread,
  CreateObject,
  RemoveObject,
} from './tenants.js';
export type { RegisterHost, ConfigureHost, UpdateTopology, RetireHost } from './topology.js';
export type { RecordGuardAction, RecordUsage } from './usage.js';
export type { AssignWorkloads, AdoptWorkload, AttachWorkload } from './workloads.js';

/** The decider of every command but Transact, which is made of the others. */
export const DECIDERS: Deciders<SingleCommand> = {
  ...TOPOLOGY_DECIDERS,
  ...POLICY_DECIDERS,
  ...TENANT_DECIDERS,
  ...LEASE_DECIDERS,
  ...WORKLOAD_DECIDERS,
  Allocate: forTenant(allocate),
  Free: forTenant(free),
  Migrate: forTenant(migrate),
  FinishMove: forTenant(finishMove),
  Resize: forTenant(resize),
  RecordGuardAction: recordGuardAction,
  RecordUsage: recordUsage,
};

export type SingleCommand =
  | Allocate
  | FinishMove
  | Free
  | LeaseCommand
  | Migrate
  | PolicyCommand
  | RecordGuardAction
  | RecordUsage
  | Resize
  | TenantCommand
  | TopologyCommand
  | WorkloadCommand;

export type Step = Exclude<SingleCommand, { type: 'Migrate' | 'Expire' | 'RecordUsage' }>;

/** Several commands as one decision: all or none, with the queue tried only after the last. */
export interface Transact extends OnHost<'Transact'> {
  readonly steps: readonly Step[];
}

export type Command = SingleCommand | Transact;

export type CommandType = Command['type'];
