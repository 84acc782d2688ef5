import { join, resolve } from 'node:path';
import {
  Admission,
  Agent,
  AgentLog,
  type AgentSettings,
  type Duty,
  Keeper,
  Observer,
  Reconciler,
  Spool,
  Starts,
  UnitKeeper,
} from '@domainset/agent';
import { dataFolder, type Service } from '@domainset/application';
import { orThrow, RefusalError } from '@domainset/domain';
import {
  type Change,
  describeChange,
  keepProcessSmall,
  Machine,
  type Mapping,
  RunNames,
  HostFiles,
  Subtree,
  Systemd,
} from '@domainset/machine';
import { plain } from '../../render/text.js';
import type { Session } from '../../session.js';

export interface AgentOptions extends Omit<AgentSettings, 'host' | 'spool'> {
  readonly host?: string;
  readonly root?: string;
  readonly once?: boolean;
  readonly keep?: number;
  readonly spool?: string;
  readonly observe?: readonly Mapping[];
  /** Answers hooks, and keeps the tenants' cgroups under `cgroup`. */
  readonly enforces?: boolean;
  readonly cgroup?: string;
  readonly hookTimeout?: number;
}

/** `record` and `agent` are this one agent, with more duties or fewer. */
export async function startAgent(session: Session, options: AgentOptions): Promise<void> {
  if (process.platform !== 'linux' && options.root === undefined) {
    throw new RefusalError('EINVAL', 'The agent reads cgroups, which only Linux has.');
  }
  const { once, dryRun = false, observe, enforces, registers } = options;
  if (!once) keepProcessSmall();
  const machine = new Machine(options.root);
  const host = options.host ?? machine.name;
  orThrow(machine.checkIs(host));
  const log = logTo(session, dryRun);
  const service = await session.service({ create: registers });

  const duties: Duty[] = [];
  const starts = enforces ? new Starts() : undefined;
  if (starts) {
    const tell = (change: Change): void => {
      if (dryRun) log.info(describeChange(change));
    };
    const files = new HostFiles(machine, tell, dryRun);
    const systemd = new Systemd(files);
    duties.push(
      ...keeperOf(service, machine, log, options),
      new UnitKeeper(files, systemd, starts, log, options.hookTimeout),
      new Admission(service, host, machine, systemd, starts, log),
    );
  }
  if (!dryRun) duties.push(new Reconciler(service, machine, log, starts));
  if (observe) duties.push(new Observer(machine, observe, log));

  const spool = new Spool(dryRun ? undefined : spoolFolder(host, options.spool));
  const listens = session.options.server !== undefined;
  const settings = { ...options, host, spool, listens, keptDays: options.keep };
  const agent = new Agent(service, machine, duties, log, settings);
  await (once ? agent.once() : agent.serve(session.interruption()));
}

/** Only `run` needs the tenants' cgroup, so the agent goes on without one unless one was named. */
function keeperOf(
  service: Service,
  machine: Machine,
  log: AgentLog,
  { cgroup, dryRun = false }: AgentOptions,
): Keeper[] {
  const subtree = Subtree.locate(machine, cgroup, { dryRun, note: (change) => log.info(change) });
  const fault = subtree.check();
  if (fault && cgroup === undefined) {
    log.trouble(
      `The agent records and answers hooks, but "run" cannot work here. ${fault.message}`,
    );
    return [];
  }
  orThrow(fault);
  return [new Keeper(service, subtree, new RunNames(machine, subtree.top.path), log, dryRun)];
}

/** One for each host, so that no host's pictures are sent as another's. */
function spoolFolder(host: string, folder?: string): string {
  const [ofUnit] = process.env['STATE_DIRECTORY']?.split(':') ?? [];
  const home = folder ?? join(ofUnit ?? dataFolder(), 'spool');
  return resolve(home, encodeURIComponent(host));
}

/** Lines carry no time, which the journal adds. Losing its reader does not stop the agent. */
function logTo(session: Session, dryRun: boolean): AgentLog {
  return new AgentLog((level, text) => {
    const message = dryRun && level === 'info' ? `would ${text}` : text;
    const written = session.options.json
      ? session.output.json({ time: new Date().toISOString(), level, message })
      : level === 'info'
        ? session.output.print(plain(message))
        : session.warn(message);
    written.catch(() => undefined);
  });
}
