import { type Command, type CommandType, type Refusal, refuse } from '@domainset/domain';
import { deny } from '../access/rules.js';
import type { Caller, Role } from '../common/caller.js';
import { ADMIN, ADMIN_AND_AGENT, OPERATORS } from '../common/roles.js';
import { COMMAND_SHAPES, commandTypeOf } from '../ledger/commands/read-command.js';
import { fieldIn } from '../shapes/expected.js';
import { QUERIES, type QueryName } from './catalog.js';

/** What a service does besides commands and queries. */
const OPERATIONS = {
  metrics: { roles: OPERATORS },
  record: { roles: ADMIN_AND_AGENT },
  issueToken: { roles: ADMIN },
  revokeToken: { roles: ADMIN },
};

type Action = CommandType | QueryName | keyof typeof OPERATIONS;

/** Who may do what, as each action declares it. Any other action is denied to all. */
export const ACCESS = Object.fromEntries(
  Object.entries({ ...COMMAND_SHAPES, ...QUERIES, ...OPERATIONS }).map(([action, { roles }]) => [
    action,
    roles,
  ]),
) as Readonly<Record<Action, readonly Role[]>>;

/** A decision cannot be interrupted, so every other caller waits for all of its steps. */
const MOST_TENANT_STEPS = 256;

interface Named {
  readonly host?: string;
  readonly tenant?: string;
}

/** Looks only at the request, so a denial reveals nothing about what exists. */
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

/** Runs before validation, so that a caller cannot spend time on commands that it may not give. */
export function denialOfInput(caller: Caller, input: unknown): Refusal | undefined {
  const denialOfType = (each: unknown): Refusal | undefined => {
    const type = commandTypeOf(each);
    return type && denialOf(caller, type);
  };
  const denial = denialOfType(input);
  const steps = fieldIn(input, 'steps');
  if (denial || !Array.isArray(steps)) return denial;
  if (caller.role === 'tenant' && steps.length > MOST_TENANT_STEPS) {
    const message = `A tenant's Transact has at most ${MOST_TENANT_STEPS} steps, and this has ${steps.length}.`;
    return refuse('E2BIG', `${message} Split it, or send the steps as an array of commands.`);
  }
  return steps.map(denialOfType).find(Boolean);
}

export function denialOfCommand(caller: Caller, command: Command): Refusal | undefined {
  const denial = denialOf(caller, command.type, command);
  if (denial || caller.role === 'admin') return denial;
  if (command.type === 'Transact') {
    return command.steps.map((step) => denialOfCommand(caller, step)).find(Boolean);
  }
  if (command.type === 'Allocate' && command.instance !== undefined && caller.role === 'tenant') {
    return deny(caller, "only a host's agent may give an instance");
  }
  if (command.type === 'AssignPolicy' && (command.thread ?? command.object) === undefined) {
    return deny(caller, 'it may assign a policy to a thread or an object, not to the partition');
  }
  return undefined;
}
