import type { CommandType } from '@domainset/domain';

export interface Task {
  readonly type: CommandType;
  readonly title: string;
  /** The label of the button that confirms it. */
  readonly verb: string;
}

// prettier-ignore
export const TASK_GROUPS = {
  Hosts: {
    'add-host': { type: 'RegisterHost', title: 'Add a host', verb: 'Add the host' },
    settings: { type: 'ConfigureHost', title: 'Set the guard, mode or draining', verb: 'Save the settings' },
    advice: { type: 'Transact', title: 'Apply advice', verb: 'Apply it' },
    topology: { type: 'UpdateTopology', title: 'Update the domains', verb: 'Save the domains' },
    domainset: { type: 'CreateDomainset', title: 'Create a domainset', verb: 'Create it' },
    retire: { type: 'RetireHost', title: 'Retire a host', verb: 'Retire it' },
  },
  Tenants: {
    admit: { type: 'AdmitTenant', title: 'Admit a tenant', verb: 'Admit the tenant' },
    policy: { type: 'AssignPolicy', title: 'Change a policy', verb: 'Assign the policy' },
    quota: { type: 'SetQuota', title: 'Change a quota', verb: 'Set the quota' },
    rules: { type: 'AssignWorkloads', title: 'Edit workload rules', verb: 'Save the rules' },
    'remove-tenant': { type: 'RemoveTenant', title: 'Remove a tenant', verb: 'Remove it' },
  },
  Memory: {
    allocate: { type: 'Allocate', title: 'Allocate', verb: 'Allocate it' },
    resize: { type: 'Resize', title: 'Resize', verb: 'Resize it' },
    move: { type: 'Migrate', title: 'Move', verb: 'Move it' },
    renew: { type: 'Renew', title: 'Renew a lease', verb: 'Renew it' },
    free: { type: 'Free', title: 'Free', verb: 'Free it' },
    adopt: { type: 'AdoptWorkload', title: 'Adopt a running workload', verb: 'Adopt it' },
    'finish-move': { type: 'FinishMove', title: 'End a move by hand', verb: 'End it' },
  },
  'Threads and objects': {
    'add-thread': { type: 'CreateThread', title: 'Add a thread', verb: 'Add it' },
    'move-thread': { type: 'MoveThread', title: 'Move a thread', verb: 'Move it' },
    'remove-thread': { type: 'RemoveThread', title: 'Remove a thread', verb: 'Remove it' },
    'add-object': { type: 'CreateObject', title: 'Add an object', verb: 'Add it' },
    'remove-object': { type: 'RemoveObject', title: 'Remove an object', verb: 'Remove it' },
  },
} as const satisfies Record<string, Record<string, Task>>;

type Groups = typeof TASK_GROUPS;

export type TaskName = { [Group in keyof Groups]: keyof Groups[Group] }[keyof Groups];

export const TASKS = Object.assign({}, ...Object.values(TASK_GROUPS)) as Readonly<
  Record<TaskName, Task>
>;

/** Only agents and the service itself give these. */
export const WITHOUT_FORM: readonly CommandType[] = [
  'AttachWorkload',
  'Expire',
  'RecordGuardAction',
  'RecordUsage',
];

/** A tenant may give a Transact, but the one that has a form is made from an operator's advice. */
export function isOpenTo(
  { type }: Task,
  session: { commands: readonly { type: CommandType }[]; isOperator: boolean },
): boolean {
  return (
    session.commands.some((each) => each.type === type) &&
    (type !== 'Transact' || session.isOperator)
  );
}
