import { either } from '../../either.js';
import { type Verbs, writeVerb } from '../../options.js';
import { rootOption } from './machine-options.js';

export const adoptVerb: Verbs = (program, session) => {
  writeVerb(program, 'adopt', 'derive tenants and allocations from what already runs', [
    'adopt > partitions.yaml',
    'adopt --apply',
    'adopt db2 --apply --dry-run',
  ])
    .argument('[host]', 'another host, read from its recording (default: this machine)')
    .option('--host <host>', 'the same as the argument')
    .option('--apply', 'write the file to the ledger, and each workload as an allocation')
    .addOption(rootOption())
    .action(async (named, options) => {
      const { adopt } = await import('./adopt-running.js');
      await adopt(session, { ...options, host: either('host', named, options.host) });
    });
};
