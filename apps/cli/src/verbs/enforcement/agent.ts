import { InvalidArgumentError, Option } from '@commander-js/extra-typings';
import { DEFAULT_TOLERANCE } from '@domainset/analysis';
import {
  GUARDS,
  isName,
  isRefusal,
  NAME_RULE,
  normaliseAmount,
  RECORDING,
} from '@domainset/domain';
import type { Mapping } from '@domainset/machine';
import { either } from '../../either.js';
import { UsageError } from '../../exit.js';
import { DAY_SECONDS, interval, seconds, verb, type Verbs } from '../../options.js';
import type { Session } from '../../session.js';
import { cgroupOption, rootOption } from './machine-options.js';
import type { AgentOptions } from './start-agent.js';

const MOST_KEPT_DAYS = 3_660;

export const recordVerb: Verbs = (program, session) => {
  const record = verb(
    program,
    'record',
    'keep what top shows, and every incident; it changes nothing on this machine',
    [
      'record',
      'record --once',
      'record --keep 90d --spool /var/spool/domainset',
      'record --from numastat-p.txt --host db1 --tenant acme',
    ],
  );
  // Heartbeats are rare here: each stays in the ledger for good, and the recording has its own.
  withAgentOptions(record, 15)
    .optionsGroup('For a machine that has no agent:')
    .option('--from <file>', 'the output of numastat -p there, or - for standard input')
    .option('--host <host>', 'the machine')
    .option('--tenant <tenant>', 'whose processes they are')
    .action(async (named, { from, tenant, ...options }) => {
      const host = either('host', named, options.host);
      if (from === undefined && tenant === undefined) {
        return start(session, { ...options, host, registers: true });
      }
      if (from === undefined || host === undefined || tenant === undefined) {
        throw new UsageError('--from, --host and --tenant go together. Give all three.');
      }
      const { recordFrom } = await import('./record-from.js');
      return recordFrom(session, { from, host, tenant });
    });
};

export const agentVerb: Verbs = (program, session) => {
  const agent = verb(
    program,
    'agent',
    "record, answer hooks, and keep this machine's workloads and the ledger equal",
    [
      'agent',
      'agent db1 --dry-run',
      "agent db1 --observe acme=system.slice/system-postgresql.slice --observe 'vms=machine.slice/*'",
    ],
  );
  withAgentOptions(agent, 5)
    .option(
      '--observe <tenant=cgroup>',
      "only look: count an existing cgroup as a tenant's, and change nothing here; may be repeated",
      mapping,
    )
    .option('--enforce', "with --observe: keep the tenants' cgroups as well")
    .addOption(new Option('--dry-run', 'show what one pass would do').implies({ once: true }))
    .option(
      '--hook-timeout <duration>',
      'how long a hook waits for the ledger (default: 20s)',
      interval,
    )
    .addOption(new Option('--guard <level>', "in place of the host's setting").choices(GUARDS))
    .addOption(cgroupOption())
    .action((host, { enforce, ...options }) =>
      start(session, {
        ...options,
        host,
        enforces: enforce ?? !options.observe,
        registers: host === undefined && !options.dryRun,
      }),
    );
};

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- Commander infers it.
function withAgentOptions(command: ReturnType<typeof verb>, heartbeatMinutes: number) {
  return command
    .argument('[host]', "which must be this machine (default: the machine's name)")
    .option('--once', 'make one pass and exit')
    .addOption(
      new Option('--interval <duration>', 'between two passes')
        .argParser(interval)
        .default(5, '5s'),
    )
    .addOption(
      new Option('--heartbeat <duration>', 'report to the ledger at least this often')
        .argParser(interval)
        .default(heartbeatMinutes * 60, `${heartbeatMinutes}m`),
    )
    .option(
      '--threshold <amount>',
      'the least change in use worth a report',
      amount,
      DEFAULT_TOLERANCE,
    )
    .option(
      '--keep <duration>',
      `how long pictures are kept; incidents stay (default: ${RECORDING.keptDays}d)`,
      days,
    )
    .addOption(
      new Option(
        '--spool <folder>',
        "holds the recording while the store is unreachable (default: in the user's data folder)",
      ).env('DOMAINSET_SPOOL'),
    )
    .option(
      '--metrics <[address:]port>',
      'serve /metrics there; the address is 127.0.0.1 by default',
      address,
    )
    .addOption(
      new Option('--notify <url>', 'post each incident there, as JSON with a "text"').env(
        'DOMAINSET_NOTIFY',
      ),
    )
    .option('--no-outside', 'let memory that no grant covers take no room in the ledger')
    .option('--keep-topology', 'warn of a changed topology, and do not record it')
    .addOption(rootOption());
}

/** Imports the agent lazily, so that other verbs start faster. */
async function start(session: Session, options: AgentOptions): Promise<void> {
  const { startAgent } = await import('./start-agent.js');
  await startAgent(session, options);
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

function address(text: string): { host: string; port: number } {
  const [, bracketed, named, port] = /^(?:(?:\[(.+)\]|([^:]*)):)?(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535)
    throw new InvalidArgumentError('Write PORT or ADDRESS:PORT, such as 0.0.0.0:7421.');
  return { host: bracketed ?? (named || '127.0.0.1'), port: Number(port) };
}

function amount(text: string): string {
  const normal = normaliseAmount(text);
  if (isRefusal(normal)) throw new InvalidArgumentError(normal.message);
  return normal;
}

function days(text: string): number {
  const count = seconds(text) / DAY_SECONDS;
  if (Number.isInteger(count) && count >= 1 && count <= MOST_KEPT_DAYS) return count;
  throw new InvalidArgumentError(`Give whole days, from 1d to ${MOST_KEPT_DAYS}d.`);
}
