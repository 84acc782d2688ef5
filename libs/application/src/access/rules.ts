import { type Command, type CommandType, type Refusal, refuse } from '@domainset/domain';
import type { QueryName } from '../queries/catalog.js';
import { type Caller, describeScope, type Role, ROLES } from './caller.js';

/** What a service does besides commands and queries. */
export type Operation = 'issueToken' | 'revokeToken' | 'metrics';

type Action = CommandType | QueryName | Operation;

const ADMIN: readonly Role[] = ['admin'];
const OPERATORS: readonly Role[] = ['admin', 'auditor'];
const ADMIN_AND_TENANT: readonly Role[] = ['admin', 'tenant'];
const ADMIN_AND_AGENT: readonly Role[] = ['admin', 'agent'];
const WRITERS: readonly Role[] = ['admin', 'tenant', 'agent'];
const EVERYONE: readonly Role[] = ROLES;

/**
 * Who may do what. An action that is not listed is denied to all. Whatever the action, a tenant
 * may name only itself, and an agent only its host.
 */
export const ACCESS: Readonly<Record<Action, readonly Role[]>> = {
  RegisterHost: ADMIN,
  RetireHost: ADMIN,
  CreateDomainset: ADMIN,
  AdmitTenant: ADMIN,
  SetQuota: ADMIN,
  RemoveTenant: ADMIN,
  UpdateTopology: ADMIN_AND_AGENT,
  RecordUsage: ADMIN_AND_AGENT,
  AssignPolicy: ADMIN_AND_TENANT,
  MoveThread: ADMIN_AND_TENANT,
  Migrate: ADMIN_AND_TENANT,
  CreateThread: WRITERS,
  RemoveThread: WRITERS,
  CreateObject: WRITERS,
  RemoveObject: WRITERS,
  Allocate: WRITERS,
  Free: WRITERS,
  Transact: WRITERS,

  whoami: EVERYONE,
  hosts: EVERYONE,
  host: EVERYONE,
  faults: EVERYONE,
  tenants: EVERYONE,
  tenant: EVERYONE,
  occupancy: EVERYONE,
  threads: EVERYONE,
  objects: EVERYONE,
  allocations: EVERYONE,
  allocation: EVERYONE,
  queue: EVERYONE,
  events: EVERYONE,
  follow: EVERYONE,
  grant: EVERYONE,
  diff: EVERYONE,
  history: EVERYONE,
  usage: EVERYONE,
  explain: EVERYONE,
  export: EVERYONE,
  drift: EVERYONE,
  // It compares hosts, and an agent has only one.
  fit: [...OPERATORS, 'tenant'],
  // A host's keys include the partitions of all its tenants.
  domainsets: [...OPERATORS, 'agent'],
  blame: OPERATORS,
  bisect: OPERATORS,
  whatif: OPERATORS,
  replay: OPERATORS,
  verify: OPERATORS,
  checkpoint: OPERATORS,
  plan: OPERATORS,
  dump: OPERATORS,
  tokens: OPERATORS,
  tokenEvents: OPERATORS,
  topology: ADMIN,

  metrics: OPERATORS,
  issueToken: ADMIN,
  revokeToken: ADMIN,
};

/** A decision cannot be interrupted, so every other caller waits for all of its steps. */
const MOST_TENANT_STEPS = 256;

interface Named {
  readonly host?: string;
  readonly tenant?: string;
}

/** Looks at the request alone, so a denial tells nothing of what exists. */
export function denialOf(caller: Caller, action: Action, named: Named = {}): Refusal | undefined {
  const roles = Object.hasOwn(ACCESS, action) ? ACCESS[action] : [];
  if (!roles.includes(caller.role)) {
    return deny(caller, `${action} needs the role ${roles.join(' or ') || 'that nobody has'}`);
  }
  if (caller.role === 'tenant' && (named.tenant ?? caller.tenant) !== caller.tenant) {
    return deny(caller, 'it may name no other tenant');
  }
  if (caller.role === 'agent' && (named.host ?? caller.host) !== caller.host) {
    return deny(caller, 'it may name no other host');
  }
  return undefined;
}

export function denialOfCommand(caller: Caller, command: Command): Refusal | undefined {
  const denial = denialOf(caller, command.type, command);
  if (denial || caller.role === 'admin') return denial;
  if (command.type === 'Transact') {
    if (caller.role === 'tenant' && command.steps.length > MOST_TENANT_STEPS) {
      const message = `A tenant's Transact has at most ${MOST_TENANT_STEPS} steps, and this has ${command.steps.length}.`;
      return refuse('E2BIG', `${message} Split it, or send the steps as an array of commands.`);
    }
    return command.steps.map((step) => denialOfCommand(caller, step)).find(Boolean);
  }
  if (command.type === 'AssignPolicy' && (command.thread ?? command.object) === undefined) {
    return deny(caller, 'it may assign a policy to a thread or an object, not to the partition');
  }
  return undefined;
}

/** The same for a host that does not exist and for one that does not admit the tenant. */
export function denialOfHost(caller: Caller, host: string): Refusal {
  return deny(caller, `it has no place on a host named ${host}`);
}

function deny(caller: Caller, rule: string): Refusal {
  const message = `This token is for ${describeScope(caller)}, and ${rule}. Ask an administrator.`;
  return refuse('EPERM', message);
}
