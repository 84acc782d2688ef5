import { Option } from '@commander-js/extra-typings';
import { atOption, interval, verb, type Verbs } from '../../options.js';
import { rootOption } from '../enforcement/machine-options.js';

const TERMS = `
A workload holds its anonymous memory, shared memory and huge pages; its files count as cache.
"Runs on" and "allowed" are the domains of its CPUs and of its cpuset or bind policy, if not all.
What is in use but in no account that can be read, such as a driver's buffers, is unattributed.`;

export const topVerb: Verbs = (program, session) => {
  verb(
    program,
    'top',
    "who really holds each domain's memory: here and now with no set-up, or as recorded",
    ['top', 'top --json', 'top --at 03:12', 'top --host db1 --at "yesterday 14:00" --print'],
  )
    .option('--host <host>', "from this host's recording (default with --at: this machine's)")
    .addOption(atOption())
    .addOption(
      new Option(
        '--from <file>',
        'from a paste of numastat -m or meminfo; - is standard input',
      ).conflicts(['host', 'at', 'root']),
    )
    .option('--print', 'print every workload once, even in a terminal')
    .addOption(
      new Option('--interval <duration>', 'between refreshes in a terminal')
        .argParser(interval)
        .default(2, '2s'),
    )
    .addOption(rootOption())
    .addHelpText('after', TERMS)
    .action(async (options) => {
      // Imported lazily, so that other verbs start faster.
      const { showTop } = await import('./show.js');
      await showTop(session, options);
    });
};
