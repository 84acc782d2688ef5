import { aborted } from 'node:util';
import { InvalidArgumentError, Option } from '@commander-js/extra-typings';
import { Agent, AgentLog, type Duty, Keeper, Observer } from '@domainset/agent';
import { DEFAULT_TOLERANCE } from '@domainset/analysis';
import {
  isName,
  isRefusal,
  NAME_RULE,
  normaliseAmount,
  orThrow,
  RefusalError,
} from '@domainset/domain';
import { Machine, type Mapping, RunNames, Subtree } from '@domainset/machine';
import { seconds, verb, type Verbs } from '../../options.js';
import { plain } from '../../render/text.js';
import type { Session } from '../../session.js';
import { cgroupOption, rootOption } from './machine-options.js';

const LONGEST_PERIOD_SECONDS = 86_400;

export const agentVerb: Verbs = (program, session) => {
  verb(program, 'agent', "keep this machine's cgroups equal to the ledger, and record real use", [
    'agent',
    'agent db1 --dry-run',
    "agent db1 --observe acme=system.slice/system-postgresql.slice --observe 'vms=machine.slice/*'",
  ])
    .argument('[host]', "which must be this machine (default: the machine's name)")
    .option(
      '--observe <tenant=cgroup>',
      "only look: count an existing cgroup as a tenant's, and change nothing here; may be repeated",
      mapping,
    )
    .addOption(
      new Option('--interval <duration>', 'between two passes').argParser(period).default(5, '5s'),
    )
    .addOption(
      new Option('--heartbeat <duration>', 'report at least this often')
        .argParser(period)
        .default(300, '5m'),
    )
    .option(
      '--threshold <amount>',
      'the least change in use worth a report',
      amount,
      DEFAULT_TOLERANCE,
    )
    .option('--keep-topology', 'warn of a changed topology, and do not record it')
    .option('--once', 'make one pass and exit')
    .addOption(new Option('--dry-run', 'show what one pass would do').implies({ once: true }))
    .addOption(cgroupOption())
    .addOption(rootOption())
    .action(async (named, { observe, once, cgroup, root, ...settings }) => {
      if (process.platform !== 'linux') {
        throw new RefusalError('EINVAL', 'The agent reads cgroups, which only Linux has.');
      }
      const machine = new Machine(root);
      const host = named ?? machine.name;
      orThrow(machine.checkIs(host));
      const dryRun = settings.dryRun ?? false;
      const log = logTo(session, dryRun);
      const service = await session.service();
      const keeper = (): Duty => {
        const subtree = Subtree.locate(machine, cgroup, {
          dryRun,
          note: (change) => log.info(change),
        });
        orThrow(subtree.check());
        return new Keeper(service, subtree, new RunNames(machine, subtree.top.path), log, dryRun);
      };
      const duty = observe ? new Observer(machine, observe, log) : keeper();
      const agent = new Agent(service, machine, duty, log, { host, ...settings });
      if (once) return agent.pass();
      // A pass can be dropped at any point, so a service that hangs need not delay a stop.
      const stop = session.interruption();
      await Promise.race([agent.serve(stop), aborted(stop, agent)]);
    });
};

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

function mapping(text: string, earlier: readonly Mapping[] = []): readonly Mapping[] {
  const [, tenant, pattern] = /^([^=]*)=(.+)$/.exec(text) ?? [];
  if (pattern === undefined) {
    throw new InvalidArgumentError('Write TENANT=CGROUP, such as db=system.slice/mariadb.service.');
  }
  if (!isName(tenant)) throw new InvalidArgumentError(`Name a tenant first: ${NAME_RULE}.`);
  if (earlier.some((each) => each.pattern === pattern)) {
    throw new InvalidArgumentError('That cgroup is given twice. Keep one.');
  }
  return [...earlier, { tenant, pattern }];
}

function period(text: string): number {
  const count = seconds(text);
  if (count >= 1 && count <= LONGEST_PERIOD_SECONDS) return count;
  throw new InvalidArgumentError('Give a duration from 1s to 1d.');
}

function amount(text: string): string {
  const normal = normaliseAmount(text);
  if (isRefusal(normal)) throw new InvalidArgumentError(normal.message);
  return normal;
}
