import { Argument } from '@commander-js/extra-typings';
import { CONNECTABLE } from '@domainset/machine';
import { verb, type Verbs } from '../../options.js';
import type * as HookActions from './hook-actions.js';
import { rootOption } from './machine-options.js';

const DRY_RUN = ['--dry-run', 'show every file and command, and change nothing'] as const;

export const hooksVerbs: Verbs = (program, session) => {
  const hooks = verb(program, 'hooks', 'admit services, guests and containers as they start');
  const actions = (): Promise<typeof HookActions> => import('./hook-actions.js');

  verb(hooks, 'install', 'connect the managers that this machine has', [
    'hooks install --dry-run',
    'hooks install systemd libvirt',
  ])
    .addArgument(new Argument('[managers...]', 'default: all that are found').choices(CONNECTABLE))
    .option(...DRY_RUN)
    .addOption(rootOption())
    .action(async (managers, options) => (await actions()).install(session, managers, options));

  verb(hooks, 'refresh', "replace the installed hooks with this release's, as the package does")
    .option(...DRY_RUN)
    .addOption(rootOption())
    .action(async (options) => (await actions()).refresh(session, options));

  verb(hooks, 'status', 'what is connected; exit 1 if a hook would get no answer')
    .addOption(rootOption())
    .action(async (options) => (await actions()).status(session, options));

  verb(
    hooks,
    'remove',
    'disconnect the managers, and take back what was set on their workloads; it needs neither agent nor ledger',
  )
    .addArgument(new Argument('[managers...]', 'default: all').choices(CONNECTABLE))
    .option(...DRY_RUN)
    .addOption(rootOption())
    .action(async (managers, options) => (await actions()).remove(session, managers, options));
};
