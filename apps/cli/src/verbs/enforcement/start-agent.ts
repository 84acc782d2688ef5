import { fstatSync } from 'node:fs';
import { join, resolve } from 'node:path';
import {
  Agent,
  AgentLog,
  type AgentSettings,
  isListening,
  LinuxKernel,
  loadMetrics,
  refusalOf,
  serveHooks,
  Spool,
  type TopologySettings,
  TopologyWatch,
  Webhook,
} from '@domainset/agent';
import { dataFolder } from '@domainset/application';
import { orThrow, RefusalError } from '@domainset/domain';
import {
  AGENT_SOCKET,
  type AgentAccess,
  Installation,
  keepProcessSmall,
  Machine,
  readHookConfig,
  serveManagers,
  Subtree,
} from '@domainset/machine';
import { plain } from '../../render/text.js';
import type { Session } from '../../session.js';

export interface AgentOptions extends Omit<AgentSettings, 'host' | 'spool'>, TopologySettings {
  readonly host?: string;
  readonly root?: string;
  readonly once?: boolean;
  readonly keep?: number;
  readonly metrics?: { readonly host: string; readonly port: number };
  readonly notify?: string;
  readonly spool?: string;
  /** Answers hooks, and keeps the tenants' cgroups under `cgroup`. */
  readonly enforces?: boolean;
  readonly cgroup?: string;
}

/** `record` and `agent` are this one agent, with or without control of the machine. */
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
  const spool = spoolFolder(host, options.spool);
  const webhook =
    options.notify === undefined || dryRun
      ? undefined
      : new Webhook(webhookUrl(options.notify), host, log, join(spool, 'webhook.jsonl'));
  const metrics =
    options.metrics && new (await loadMetrics()).AgentMetrics(host, () => agent.readings);
  const service = await session.service({ create: registers });

  const control = enforces ? { subtree: subtreeOf(machine, log, options), dryRun } : undefined;
  const agent: Agent = new Agent(
    service,
    new LinuxKernel(machine, log, { observe, control }),
    log,
    {
      ...options,
      host,
      spool: new Spool(dryRun ? undefined : spool),
      listens: session.options.server !== undefined,
      keptDays: options.keep,
      topology: new TopologyWatch(machine, log, options),
      hookConfig: readHookConfig(machine),
      onIncident(incident, text) {
        webhook?.send(incident, text);
        metrics?.count(incident.kind);
      },
    },
  );
  const socket = join(machine.root, AGENT_SOCKET);
  if (enforces && !dryRun && (await isListening(socket))) {
    const remedy =
      'Two would undo each other\'s work. Stop that one first, or run "domainset record".';
    throw new RefusalError('EBUSY', `Another agent controls this machine. ${remedy}`);
  }
  if (once) return agent.once();
  const ended = new AbortController();
  const signal = AbortSignal.any([session.interruption(), ended.signal]);
  if (options.metrics) await metrics?.listen(options.metrics, signal);
  // An agent that cannot listen still has its other work, and on a host with no hooks no fault.
  const serving = enforces
    ? serveHooks(socket, (request, gone) => agent.answer(request, gone), signal).catch(
        (error: unknown) => {
          const { message } = refusalOf(error);
          if (new Installation(machine).connected().length > 0) log.trouble(message);
        },
      )
    : undefined;
  const access: AgentAccess = {
    ask: (request) => agent.answer(request, signal),
    wake: () => agent.wake(),
    info: (text) => log.info(text),
    warn: (text) => log.trouble(text),
  };
  const connected = enforces && !dryRun ? serveManagers(machine, access, signal) : undefined;
  await agent.serve(signal).finally(() => ended.abort());
  await Promise.all([serving, connected]);
}

/** The URL is not repeated, since it often holds a secret. */
function webhookUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.username === '') return url;
  throw new RefusalError(
    'EINVAL',
    '--notify: give an http or https URL, without a user name or password.',
  );
}

/** Only `run` needs the tenants' cgroup, so the agent goes on without one unless one was named. */
function subtreeOf(
  machine: Machine,
  log: AgentLog,
  { cgroup, dryRun = false }: AgentOptions,
): Subtree | undefined {
  const subtree = Subtree.locate(machine, cgroup, { dryRun, note: (change) => log.info(change) });
  const fault = subtree.check();
  if (fault && cgroup === undefined) {
    log.trouble(
      `The agent records and answers hooks, but "run" cannot work here. ${fault.message}`,
    );
    return undefined;
  }
  orThrow(fault);
  return subtree;
}

/** One for each host, so that no host's pictures are sent as another's. */
function spoolFolder(host: string, folder?: string): string {
  const [ofUnit] = process.env['STATE_DIRECTORY']?.split(':') ?? [];
  const home = folder ?? join(ofUnit ?? dataFolder(), 'spool');
  return resolve(home, encodeURIComponent(host));
}

/** Lines carry no time, which the journal adds. Losing its reader does not stop the agent. */
function logTo(session: Session, dryRun: boolean): AgentLog {
  const { dev, ino } = fstatSync(process.stderr.fd);
  // The journal takes a line's priority from this prefix.
  const isJournal = process.env['JOURNAL_STREAM'] === `${dev}:${ino}`;
  const warn = (message: string): Promise<void> =>
    isJournal ? session.output.note(`<4>${plain(message)}`) : session.warn(message);
  return new AgentLog((level, text) => {
    const message = dryRun && level === 'info' ? `would ${text}` : text;
    const written = session.options.json
      ? session.output.json({ time: new Date().toISOString(), level, message })
      : level === 'info'
        ? session.output.print(plain(message))
        : warn(message);
    written.catch(() => undefined);
  });
}
