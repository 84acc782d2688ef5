import { Option } from '@commander-js/extra-typings';
import { either } from '../../either.js';
import { seconds, verb, type Verbs, writeVerb } from '../../options.js';
import type * as Changes from './change-workload.js';
import { rootOption } from './machine-options.js';

const hostOption = (): Option<'--host <host>'> =>
  new Option('--host <host>', 'default: this machine');

export const controlVerbs: Verbs = (program, session) => {
  verb(program, 'status', 'is this host protected? exit 1 on trouble', [
    'status',
    'status db2 --json',
  ])
    .argument('[host]', 'default: this machine')
    .addOption(hostOption())
    .option('--all', 'list every sizeable workload, however many')
    .addOption(rootOption())
    .action(async (named, options) => {
      const { status } = await import('./status.js');
      await status(session, { ...options, host: either('host', named, options.host) });
    });

  const changes = (): Promise<typeof Changes> => import('./change-workload.js');
  withChangeOptions(
    writeVerb(
      program,
      'resize',
      "change a running workload's grant and limit; exit 1 unless the kernel agrees",
      [
        'resize unit:redis-server.service 6GiB',
        'resize buffer-pool 40GiB --host db1 --tenant acme',
      ],
    ),
  )
    .argument('<size>')
    .action(async (workload, size, options) =>
      (await changes()).resize(session, { ...options, workload, size }),
    );

  withChangeOptions(
    writeVerb(
      program,
      'move',
      "move a running workload's memory to other domains; exit 1 unless all of it moves",
      ['move vm:web --to 1', 'move container:cache --to 2-3 --host db2'],
    ),
  )
    .requiredOption('--to <list>', 'the domains that it may go to')
    .action(async (workload, options) => (await changes()).move(session, { ...options, workload }));
};

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- Commander infers it.
function withChangeOptions(command: ReturnType<typeof writeVerb>) {
  return command
    .argument('<workload>', 'a name that top prints')
    .addOption(hostOption())
    .option('--tenant <tenant>', 'whose it is; the workload may then be the name of an allocation')
    .option('--timeout <duration>', 'stop waiting after this long; the change goes on', seconds)
    .addOption(rootOption());
}
