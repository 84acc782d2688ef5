import {
  Command,
  CommanderError,
  type CommandUnknownOpts,
  Option,
} from '@commander-js/extra-typings';
import { RefusalError, refuse } from '@domainset/domain';
import manifest from '../../../package.json' with { type: 'json' };
import { refuseAddressesAsPaths, withoutPasswords } from './addresses.js';
import type { GlobalOptions } from './connect.js';
import { EXIT, statusOfError, UsageError } from './exit.js';
import { plain } from './render/text.js';
import { Session } from './session.js';
import { VERB_GROUPS } from './verbs/index.js';

const GETTING_STARTED = `
Examples:
  domainset demo
  numactl -H | domainset host add db1 --from -
  domainset tenant add db1 acme --domainset interleave:0-1 --limit 96GiB --reserve 0=16GiB
  domainset alloc db1 acme 48GiB --name buffer-pool --reason "new primary"
  domainset occupancy --host db1 --at "2 hours ago"

Exit status: 0 done, 1 refused or in doubt, 2 wrong usage, 3 store or service unreachable.`;

/** Runs one command line, and gives its exit status. */
export async function run(args: readonly string[]): Promise<number> {
  const session: Session = new Session((): GlobalOptions => program.opts());
  const program = programFor(session);
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    session.status = await fail(session, error);
  }
  await session.close();
  await session.output.flush();
  return session.status;
}

export function programFor(session: Session): CommandUnknownOpts {
  const program = new Command('domainset')
    .description('Partition NUMA memory among tenants, and ask who held what, when and why.')
    .version(manifest.version)
    .addOption(
      new Option('--store <address>', 'a file, or a kurrentdb:// address').env('DOMAINSET_STORE'),
    )
    .addOption(new Option('--cache <file>', 'for projections and snapshots').env('DOMAINSET_CACHE'))
    .addOption(
      new Option('--server <url>', 'a running service, with DOMAINSET_TOKEN').env(
        'DOMAINSET_SERVER',
      ),
    )
    .option('--json', 'print results as JSON')
    .addHelpText('after', GETTING_STARTED)
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({
      outputError: (message, write) =>
        write(withoutPasswords(message).split('\n').map(plain).join('\n')),
    })
    .showHelpAfterError('Add --help to see the usage, with examples.')
    .exitOverride();
  program.hook('preAction', () => chooseBetweenStoreAndServer(program));
  program.hook('preAction', (_, verb) => refuseAddressesAsPaths(verb));
  program.hook('preAction', (_, verb) => void (session.host = hostNamedIn(verb)));
  program.commandsGroup('Start here:').helpCommand(true);
  for (const [heading, groups] of Object.entries(VERB_GROUPS)) {
    program.commandsGroup(heading);
    for (const addVerbs of groups) addVerbs(program, session);
  }
  return program;
}

/** A flag outranks the environment. If the environment names both, the service is used. */
function chooseBetweenStoreAndServer(program: CommandUnknownOpts): void {
  const isFlag = (name: string): boolean => program.getOptionValueSource(name) === 'cli';
  if (isFlag('store') && isFlag('server')) {
    throw new UsageError('--store and --server name two places. Give one of them.');
  }
  if (isFlag('store') || (!isFlag('server') && program.getOptionValue('server') === '')) {
    program.setOptionValue('server', undefined);
  }
}

function hostNamedIn(verb: CommandUnknownOpts): string | undefined {
  const place = verb.registeredArguments.findIndex((each) => each.name() === 'host');
  const host: unknown = verb.processedArgs[place] ?? verb.getOptionValue('host');
  return typeof host === 'string' ? host : undefined;
}

async function fail(session: Session, error: unknown): Promise<number> {
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return EXIT.done;
    const message = withoutPasswords(error.message).replace(/^error: /, '');
    if (session.options.json) await session.report(refuse('EINVAL', message));
    return EXIT.usage;
  }
  if (error instanceof RefusalError) {
    await session.report(error.refusal);
    return statusOfError(error);
  }
  if (process.env['DOMAINSET_DEBUG']) throw error;
  const advice = 'This is a bug. Run it again with DOMAINSET_DEBUG=1, and report the trace.';
  await session.report(refuse('EIO', `${String(error)}. ${advice}`));
  return EXIT.refused;
}
