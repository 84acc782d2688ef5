import type { Command, CommandType } from '../host/decide/rules.js';
import { decide } from '../host/decide/decide.js';
import { inKeyOrder } from '../host/snapshot.js';
import { type Host, unregisteredHost } from '../host/state.js';
import { secondsAfter } from '../values/time.js';
import { CommandMaker, type Scale } from './command-maker.js';
import { Random } from './random.js';

export interface HistoryOptions extends Partial<Scale> {
  readonly host?: string;
  readonly length?: number;
  /** Whether the host may be emptied, retired and registered again. It may by default. */
  readonly retire?: boolean;
}

type Weights = Readonly<Partial<Record<CommandType, number>>>;

const WEIGHTS: Weights = {
  Allocate: 68,
  Free: 50,
  AssignPolicy: 14,
  Migrate: 12,
  SetQuota: 10,
  AdmitTenant: 6,
  CreateThread: 7,
  CreateObject: 8,
  MoveThread: 4,
  UpdateTopology: 5,
  Transact: 3,
  RemoveThread: 3,
  RemoveObject: 3,
  RemoveTenant: 2,
  CreateDomainset: 2,
  RecordUsage: 2,
  RetireHost: 1,
  RegisterHost: 1,
};

const MODERN_WEIGHTS: Weights = {
  ...WEIGHTS,
  Free: 30,
  Transact: 8,
  RecordUsage: 6,
  Renew: 10,
  ConfigureHost: 6,
  AssignWorkloads: 4,
  AdoptWorkload: 5,
  Expire: 2,
  Resize: 10,
  AttachWorkload: 5,
  RecordGuardAction: 1,
  FinishMove: 14,
};

/** The time at which a history supposes that each of its commands is given. */
export function timeOfCommand(index: number): string {
  return secondsAfter('2026-03-01T00:00:00.000Z', index / 4);
}

/**
 * One host's history as plain JSON commands, the same for the same seed and options. Each is well
 * formed and most are accepted. Domains are small, so they fill, and requests wait and are denied.
 */
export function randomCommands(seed: number, options: HistoryOptions = {}): Command[] {
  const { host: name = 'db1', length = 200, retire = true } = options;
  const { tenants = ['acme', 'globex', 'constructor'], mostDomains = 5, mostPages = 256 } = options;
  const { isModern } = options;
  const types = Object.entries(isModern ? MODERN_WEIGHTS : WEIGHTS).flatMap(([type, weight]) =>
    Array.from({ length: weight }, () => type as CommandType),
  );
  const decideNext = (command: Command) =>
    decide(host, command, { time: timeOfCommand(commands.length) });
  const random = new Random(seed);
  const commands: Command[] = [];
  let host = unregisteredHost(name);

  const attempt = (type: CommandType): Command =>
    new CommandMaker(random, host, { tenants, mostDomains, mostPages, isModern }).make(type);

  function next(): Command[] {
    if (host.status !== 'active') return [attempt('RegisterHost')];
    if (host.tenants.size === 0) return [attempt('AdmitTenant')];
    const command = attempt(random.pick(types.filter((type) => retire || type !== 'RetireHost')));
    if (command.type === 'RetireHost' && random.chance(0.7)) return [...freeAll(host), command];
    if (command.type === 'RemoveTenant' && random.chance(0.5)) {
      return [...freeAll(host).filter(({ tenant }) => tenant === command.tenant), command];
    }
    const isMistake = decideNext(command).events.length === 0;
    return isMistake && random.chance(0.6) ? [] : [command];
  }

  while (commands.length < length) {
    for (const command of next()) {
      host = decideNext(command).state;
      commands.push(JSON.parse(JSON.stringify(command)) as Command);
    }
  }
  return commands.slice(0, length);
}

function freeAll(host: Host): Extract<Command, { type: 'Free' }>[] {
  return inKeyOrder(host.tenants).flatMap(({ name: tenant, waiters, allocations }) =>
    [...inKeyOrder(waiters), ...inKeyOrder(allocations)].map(({ allocation }) => ({
      type: 'Free' as const,
      host: host.name,
      tenant,
      allocation,
    })),
  );
}
