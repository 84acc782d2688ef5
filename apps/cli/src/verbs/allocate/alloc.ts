import { Option } from '@commander-js/extra-typings';
import { allocateAndWait } from '@domainset/client';
import type { Allocate, Success } from '@domainset/domain';
import { seconds, tenantVerb, type Verbs, wholeNumber } from '../../options.js';
import { spreadOn } from '../../spread.js';

export const allocVerb: Verbs = (program, session) => {
  tenantVerb(program, 'alloc', 'allocate memory under the governing domainset', [
    'alloc db1 acme 48GiB --name buffer-pool --reason "new primary"',
    'alloc db1 acme 8GiB --thread mysqld --object shared-buffers --dry-run',
    'alloc db1 batch 64GiB --wait --timeout 10m',
  ])
    .argument('<size>', 'with a unit: 4GiB, 1.5G, 512pages')
    .option('--name <name>', 'its name (default: generated)')
    .option('--thread <thread>', 'the thread that asks (default: main)')
    .option('--object <object>', 'the object (default: a fresh anonymous one)')
    .option('--offset <amount>', 'where in the object (default: after its highest range)')
    .option('--cpu <cpu>', "the CPU that touches it first (default: the thread's)", wholeNumber)
    .addOption(new Option('--queue', 'if it does not fit, queue it and return').conflicts('wait'))
    .option('--wait', 'if it does not fit, wait until it is granted')
    .addOption(
      new Option('--timeout <duration>', 'withdraw it after waiting this long')
        .argParser(seconds)
        .implies({ wait: true }),
    )
    .action(async (host, tenant, size, options) => {
      const { name: allocation, thread, object, offset, cpu, reason, requestId } = options;
      const fields = { host, tenant, size, allocation, thread, object, offset, cpu };
      const command: Allocate = {
        type: 'Allocate',
        ...fields,
        wait: options.queue ?? options.wait,
      };
      const describe = async ({ allocation: name = '', placement }: Success): Promise<string> =>
        placement
          ? `Granted ${name} to ${tenant}: ${await spreadOn(session, host, placement)}.`
          : `Queued ${name}: it does not fit now. "domainset queue" shows what it waits for.`;
      if (!options.wait || options.dryRun) return session.write(command, options, describe);

      const answer = await allocateAndWait(
        await session.service(),
        { ...command, reason, requestId },
        {
          timeoutSeconds: options.timeout,
          signal: session.interruption(),
          onQueued: (name) => void session.output.note(`Waiting for room for ${name}…`),
        },
      );
      return session.conclude(answer, describe);
    });
};
