import type { OnHost } from '../../commands.js';
import { type Allocate, ALLOCATE_RULES } from './allocate.js';
import { type Free, FREE_RULES } from './free.js';
import { LEASE_RULES, type LeaseCommand } from './leases.js';
import { type Migrate, MIGRATE_RULES } from './migrate.js';
import type { Rules } from './outcome.js';
import { POLICY_RULES, type PolicyCommand } from './policies.js';
import { TENANT_RULES, type TenantCommand } from './tenants.js';
import { TOPOLOGY_RULES, type TopologyCommand } from './topology.js';
import { type RecordUsage, USAGE_RULES } from './usage.js';
import { WORKLOAD_RULES, type WorkloadCommand } from './workloads.js';

export type { Allocate } from './allocate.js';
export type { Free } from './free.js';
export type { Renew, Expire } from './leases.js';
export type { Migrate } from './migrate.js';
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
export type { RecordUsage } from './usage.js';
export type { AssignWorkloads, AdoptWorkload } from './workloads.js';

/** Every command but Transact, which is made of them. */
export const RULES: Rules<SingleCommand> = {
  ...TOPOLOGY_RULES,
  ...POLICY_RULES,
  ...TENANT_RULES,
  ...ALLOCATE_RULES,
  ...FREE_RULES,
  ...MIGRATE_RULES,
  ...LEASE_RULES,
  ...WORKLOAD_RULES,
  ...USAGE_RULES,
};

export type SingleCommand =
  | Allocate
  | Free
  | LeaseCommand
  | Migrate
  | PolicyCommand
  | RecordUsage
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
