import { Option } from '@commander-js/extra-typings';
import { allocateAndWait } from '@domainset/client';
import type { Allocate, Success } from '@domainset/domain';
import { UsageError } from '../../exit.js';
import { seconds, type Verbs, wholeNumber, writeVerb } from '../../options.js';
import type { Session, WriteOptions } from '../../session.js';
import { spreadOn } from '../../spread.js';
import { allocateByFit, type FitOptions, type FleetRequest } from '../planning/allocate-by-fit.js';

/** These mean something on one host only, or wait there. */
const NEED_A_HOST = ['thread', 'object', 'offset', 'cpu', 'queue', 'wait', 'timeout'];

export const allocVerb: Verbs = (program, session) => {
  writeVerb(program, 'alloc', 'allocate memory under the governing domainset', [
    'alloc db1 acme 48GiB --name buffer-pool --reason "new primary"',
    'alloc db1 acme 8GiB --thread mysqld --object shared-buffers --dry-run',
    'alloc db1 batch 64GiB --wait --timeout 10m',
    'alloc --fit=spread batch 64GiB --request-id job-4711',
  ])
    .usage('[options] (<host> | --fit) <tenant> <size>')
    .argument('[host]', 'left out with --fit')
    .argument('[tenant]')
    .argument('[size]', 'with a unit: 4GiB, 1.5G, 512pages')
    // Three flags, since an option with an optional value would swallow the tenant's name.
    .addOption(
      new Option('--fit', 'on the host that "domainset fit" ranks first').conflicts(NEED_A_HOST),
    )
    .addOption(
      new Option('--fit=pack', 'the same: the fullest that fits')
        .conflicts('fit=spread')
        .implies({ fit: true }),
    )
    .addOption(new Option('--fit=spread', 'the emptiest instead').implies({ fit: true }))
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
    .action(async (first, second, third, options, verb) => {
      const required = (name: string, word: string | undefined): string =>
        word ?? verb.error(`error: missing required argument '${name}'`);
      const { name: allocation, thread, object, offset, cpu, reason, requestId, dryRun } = options;
      if (options.fit) {
        if (third !== undefined)
          throw new UsageError('--fit chooses the host. Give --fit[=pack|spread] TENANT SIZE.');
        const request = {
          tenant: required('tenant', first),
          size: required('size', second),
          allocation,
          reason,
          requestId,
        };
        const strategy = 'fit=spread' in options ? 'spread' : 'pack';
        return allocateAnywhere(session, request, { strategy, dryRun });
      }
      const host = required('host', first);
      const tenant = required('tenant', second);
      const size = required('size', third);

      const fields = { host, tenant, size, allocation, thread, object, offset, cpu };
      const command: Allocate = {
        type: 'Allocate',
        ...fields,
        wait: options.queue ?? options.wait,
      };
      return allocateOnHost(session, command, options);
    });
};

async function allocateOnHost(
  session: Session,
  command: Allocate,
  options: WriteOptions & { readonly wait?: boolean; readonly timeout?: number },
): Promise<void> {
  const { host, tenant } = command;
  const { reason, requestId, dryRun } = options;
  const describe = async ({
    allocation: name = '',
    placement,
    revision,
  }: Success): Promise<string> =>
    placement
      ? `Granted ${name} to ${tenant}: ${await spreadOn(session, { host, revision }, placement)}.`
      : `Queued ${name}: it does not fit now. "domainset queue" shows what it waits for.`;
  if (!options.wait || dryRun) return session.write(command, options, describe);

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
}

async function allocateAnywhere(
  session: Session,
  request: FleetRequest,
  options: FitOptions,
): Promise<void> {
  const answer = await allocateByFit(await session.service(), request, {
    ...options,
    onDoubt: session.doubt,
  });
  const { host = '' } = answer;
  const describe = async ({ allocation = '', placement, revision }: Success): Promise<string> =>
    `Granted ${allocation} to ${request.tenant} on ${host}: ${await spreadOn(session, { host, revision }, placement)}.`;
  await session.conclude(answer, describe, options.dryRun);
}
