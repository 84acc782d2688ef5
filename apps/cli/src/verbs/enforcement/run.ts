import { Option } from '@commander-js/extra-typings';
import {
  preview,
  type Preview,
  type RunRequest,
  Supervisor,
  type RunEnvironment,
} from '@domainset/agent';
import { describePages, UnreachableError } from '@domainset/client';
import { CHOICES, RefusalError, shellWord } from '@domainset/domain';
import {
  type Confiner,
  FreeBsdConfiner,
  LinuxConfiner,
  Machine,
  type MemoryKill,
  Subtree,
} from '@domainset/machine';
import { UsageError } from '../../exit.js';
import { seconds, verb, type Verbs, wholeNumber } from '../../options.js';
import { facts } from '../../render/table.js';
import { alert, paragraphs, plain, style } from '../../render/text.js';
import type { Session } from '../../session.js';
import { cgroupOption, rootOption } from './machine-options.js';

export const runVerb: Verbs = (parent, session) => {
  verb(parent, 'run', 'run a program confined to an allocation, and free it afterwards', [
    'run db1 acme --size 48GiB -- mysqld --user=mysql',
    'run db1 batch --size 4GiB --domainset prefer:1 --wait -- ./reindex --all',
    'run db1 acme --size 4GiB --dry-run -- ./server',
  ])
    .usage('<host> <tenant> --size <amount> [options] -- <program...>')
    .argument('<host>', 'which must be this machine')
    .argument('<tenant>')
    .argument('<program...>', 'and its arguments, which no shell reads')
    .requiredOption('--size <amount>', 'the most that it may use: 4GiB, 1.5G, 512pages')
    .option('--domainset <domainset>', "within the tenant's (default: the tenant's)")
    .option('--cells <count>', 'split it evenly over this many domains', wholeNumber)
    .addOption(
      new Option('--choose <how>', 'the roomiest domains, or the fullest that fit').choices(
        CHOICES,
      ),
    )
    .option('--cpu <cpu>', "keep it on the CPUs of this CPU's domain", wholeNumber)
    .option('--wait', 'if it does not fit, wait until it is granted')
    .addOption(
      new Option('--timeout <duration>', 'give up after waiting this long')
        .argParser(seconds)
        .implies({ wait: true }),
    )
    .option('--reason <text>', "why, for the audit trail (default: the program's name)")
    .option('--dry-run', 'show what it would do, and do nothing')
    .addOption(
      new Option('--os <system>', 'make it a dry run for this system')
        .choices(['linux', 'freebsd'] as const)
        .implies({ dryRun: true }),
    )
    .addOption(cgroupOption())
    .addOption(rootOption())
    .action(async (host, tenant, words, { dryRun, os, cgroup, root, ...options }) => {
      const request = { host, tenant, program: programIn(words), ...options };
      const machine = new Machine(root);
      const confiner = confinerFor(os ?? process.platform, machine, cgroup, tenant);
      const environment = { service: await session.service(), machine, confiner };
      await (dryRun ? showPreview : supervise)(session, environment, request);
    });
};

/** Requires `--`, or the program's own `--json` or `--size` would silently be read as ours. */
function programIn(words: readonly string[]): RunRequest['program'] {
  const [name, ...args] = words;
  if (name !== undefined && process.argv.at(-words.length - 1) === '--') return [name, ...args];
  throw new UsageError('Put "--" before the program, as in: run db1 acme --size 4GiB -- ./server');
}

function confinerFor(
  os: string,
  machine: Machine,
  cgroup: string | undefined,
  tenant: string,
): Confiner {
  if (os === 'freebsd') return new FreeBsdConfiner(machine);
  if (os === 'linux') return new LinuxConfiner(machine, Subtree.locate(machine, cgroup), tenant);
  throw new RefusalError(
    'EINVAL',
    `Only Linux and FreeBSD can confine a program, not ${os}. For a preview, add --os linux.`,
  );
}

async function supervise(
  session: Session,
  environment: RunEnvironment,
  request: RunRequest,
): Promise<void> {
  const outcome = await new Supervisor(environment, request, {
    note: (message) => void session.output.note(message),
    warn: (message) => void session.warn(message),
  })
    .run()
    .catch((error: unknown) => {
      if (!(error instanceof UnreachableError)) throw error;
      const remedy =
        'A service that must start while the ledger is unreachable needs "domainset hooks".';
      throw new UnreachableError(`${error.message} Nothing was run. ${remedy}`);
    });
  if (!outcome.ok) return session.showAnswer(outcome, () => '');
  session.status = outcome.status;
  // Standard output is the program's.
  if (session.options.json) await session.output.note(JSON.stringify(outcome));
  else if (outcome.memoryKill) {
    await session.output.note(
      `${alert.red('ENOMEM:')} ${plain(describeKill(request, outcome.memoryKill))}`,
    );
  }
}

function describeKill({ program, size, tenant }: RunRequest, kill: MemoryKill): string {
  return kill === 'size'
    ? `The kernel stopped ${program[0]} for needing more than its ${size}. Give it a larger --size.`
    : `The kernel stopped ${program[0]} within its ${size}: its domains, or ${tenant}'s limit, ran out. ` +
        'Look for memory that the ledger does not know of with "domainset drift".';
}

async function showPreview(
  session: Session,
  environment: RunEnvironment,
  request: RunRequest,
): Promise<void> {
  const answer = await preview(environment, request);
  if (!answer.ok) return session.showAnswer(answer, () => '');
  await session.show(answer, () => renderPreview(answer, request));
  if (session.options.json) return;
  for (const warning of answer.warnings ?? []) await session.warn(warning);
  for (const { message } of answer.obstacles)
    await session.warn(`It could not run here. ${message}`);
}

function renderPreview(answer: Preview, { tenant }: RunRequest): string {
  const { placement, pageSize, cgroup, settings, command } = answer;
  return paragraphs(
    placement
      ? `${tenant} would be granted ${describePages(placement, pageSize)}.`
      : 'It does not fit now, so it would wait. Where it goes is decided when it is granted.',
    facts({ cgroup, ...settings, command: command && plain(command.map(shellWord).join(' ')) }),
    style.dim('Dry run: nothing was written or run.'),
  );
}
