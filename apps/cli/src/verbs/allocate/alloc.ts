import { Option } from '@commander-js/extra-typings';
import { allocateAndWait } from '@domainset/client';
import { type Allocate, LIMITS, type Success } from '@domainset/domain';
import { UsageError } from '../../exit.js';
import { seconds, type Verbs, wholeNumber, writeVerb } from '../../options.js';
import type { Session, WriteOptions } from '../../session.js';
import { termsOf, withTerms } from '../../term-options.js';
import { allocateByFit, type FitOptions, type FleetRequest } from '../planning/allocate-by-fit.js';
import { describeGrants } from './granted.js';

/** These mean something on one host only, or wait there. */
const NEED_A_HOST = [
  'thread',
  'object',
  'offset',
  'cpu',
  'queue',
  'wait',
  'timeout',
  'domainset',
  'hugePages',
  'cells',
  'choose',
];

export const allocVerb: Verbs = (program, session) => {
  const alloc = writeVerb(program, 'alloc', 'allocate memory under the governing domainset', [
    'alloc db1 acme 48GiB --name buffer-pool --reason "new primary"',
    'alloc db1 acme 8GiB --thread mysqld --object shared-buffers --dry-run',
    'alloc kvm1 acme 16GiB --cells 2 --huge-pages 1GiB --workload vm:web-1',
    'alloc db1 batch 64GiB --wait --timeout 10m --ttl 2h',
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
    .option('--name <name>', 'its name (default: generated)');
  withTerms(alloc)
    .option('--ttl <duration>', 'a lease: it ends after this long unless renewed', seconds)
    .option('--workload <name>', 'what it is for, such as vm:web-1')
    .option('--thread <thread>', 'the thread that asks (default: main)')
    .option('--object <object>', 'the object (default: a fresh anonymous one)')
    .option('--offset <amount>', 'where in the object (default: after its highest range)')
    .option('--cpu <cpu>', "the CPU that touches it first (default: the thread's)", wholeNumber)
    .addOption(new Option('--queue', 'if it does not fit, queue it and return').conflicts('wait'))
    .option('--wait', 'if it does not fit, wait until it is granted')
    .option('--timeout <duration>', 'withdraw it after waiting this long', seconds)
    .action(async (first, second, third, options, verb) => {
      const required = (name: string, word: string | undefined): string =>
        word ?? verb.error(`error: missing required argument '${name}'`);
      const { name: allocation, ttl, workload, reason, requestId, dryRun } = options;
      const wanted = { allocation, ...termsOf(options), ttl, workload };
      if (options.fit) {
        if (third !== undefined)
          throw new UsageError('--fit chooses the host. Give --fit[=pack|spread] TENANT SIZE.');
        const request = {
          tenant: required('tenant', first),
          size: required('size', second),
          ...wanted,
          reason,
          requestId,
        };
        const strategy = 'fit=spread' in options ? 'spread' : 'pack';
        return allocateAnywhere(session, request, { strategy, dryRun });
      }
      const host = required('host', first);
      const tenant = required('tenant', second);
      const size = required('size', third);

      const { thread, object, offset, cpu } = options;
      const fields = { host, tenant, size, ...wanted, thread, object, offset, cpu };
      return allocateOnHost(session, { type: 'Allocate', ...fields }, options);
    });
};

interface WaitOptions {
  readonly queue?: boolean;
  readonly wait?: boolean;
  readonly timeout?: number;
}

async function allocateOnHost(
  session: Session,
  request: Allocate,
  options: WriteOptions & WaitOptions,
): Promise<void> {
  const {
    reason,
    requestId,
    dryRun,
    queue,
    timeout,
    wait = !queue && timeout !== undefined,
  } = options;
  const describe = (result: Success): Promise<string> =>
    describeGrants(session, { ...request, parts: [request] }, result);
  // The ledger keeps the timeout too, so that a waiter that is killed leaves the queue.
  const kept = timeout === undefined ? undefined : Math.min(Math.max(1, timeout), LIMITS.seconds);
  const command = { ...request, wait: queue ?? (wait || undefined), timeout: kept };
  if (!wait || dryRun) return void (await session.write(command, options, describe));

  const answer = await allocateAndWait(
    await session.service(),
    { ...command, reason, requestId },
    {
      timeoutSeconds: timeout,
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
  const describe = (result: Success): Promise<string> =>
    describeGrants(session, { ...request, host, parts: [request], isChosen: true }, result);
  await session.conclude(answer, describe, options.dryRun);
}
