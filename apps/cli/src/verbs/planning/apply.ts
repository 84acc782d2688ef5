import { Option } from '@commander-js/extra-typings';
import { hostOption, type Verbs, writeVerb } from '../../options.js';
import { readDeclaredFleet } from './declared-fleet.js';
import { Rollout } from './rollout.js';

export const applyVerb: Verbs = (program, session) => {
  writeVerb(program, 'apply', 'bring hosts, partitions and quotas to what a file declares', [
    'apply -f partitions.yaml --dry-run',
    'apply -f partitions.yaml --prune --reason "commit 4f2a9c1"',
  ])
    .requiredOption('-f, --file <file>', 'YAML or JSON, as dump writes it; "-" for standard input')
    .option('--prune', 'remove the tenants that a host in the file does not list')
    .addOption(
      new Option(
        '--prune-hosts',
        'prune, and also retire every host that the file leaves out',
      ).implies({ prune: true }),
    )
    .addOption(hostOption())
    .action(async (options) => {
      const { prune, pruneHosts, host, dryRun } = options;
      const fleet = await readDeclaredFleet(session, options.file);
      const input = { hosts: fleet.hosts, prune, pruneHosts, host };
      const mayRegister = Object.values(fleet.hosts).some(({ domains }) => domains);
      await session.service({ create: mayRegister && !dryRun });
      const plan = await session.ask('plan', input);
      await new Rollout(session, fleet, input, options).run(plan);
      // A doubt about a damaged host that the file omits fails the run only with --prune-hosts.
      session.hasWritten = !dryRun && !pruneHosts;
    });
};
