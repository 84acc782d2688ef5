import { Option } from '@commander-js/extra-typings';
import { allocateAndWait } from '@domainset/client';
import { type Allocate, LIMITS, type Success, type Transact } from '@domainset/domain';
import { allocateParts } from '@domainset/text';
import { UsageError } from '../../exit.js';
import { seconds, type Verbs, wholeNumber, writeVerb } from '../../options.js';
import type { Session, WriteOptions } from '../../session.js';
import { withTerms } from '../../term-options.js';
import { allocateByFit, type FitOptions, type FleetRequest } from '../planning/allocate-by-fit.js';
import { describeGrants } from './granted.js';
import { readParts, type RequestedParts } from './read-parts.js';

/** Options that apply to one particular host, and so conflict with --fit. */
const NEED_A_HOST = ['thread', 'object', 'offset', 'cpu', 'queue', 'wait', 'timeout'];

export const allocVerb: Verbs = (program, session) => {
  const alloc = writeVerb(program, 'alloc', 'allocate memory under the governing domainset', [
    'alloc db1 acme 48GiB --name buffer-pool --reason "new primary"',
    'alloc db1 acme 8GiB --thread mysqld --object shared-buffers --dry-run',
    'alloc kvm1 acme 16GiB --cells 2 --huge-pages 1GiB --workload vm:web-1',
    'alloc kvm1 acme --from web-1.xml',
    'alloc db1 batch 64GiB --wait --timeout 10m --ttl 2h',
    'alloc --fit=spread batch 64GiB --request-id job-4711',
  ])
    .usage('[options] (<host> | --fit) <tenant> (<size> | --from <file>)')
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
      if (options.fit && third !== undefined) {
        throw new UsageError('--fit chooses the host. Give --fit[=pack|spread] TENANT SIZE.');
      }
      const host = options.fit ? undefined : required('host', first);
      const [name, size] = options.fit ? [first, second] : [second, third];
      const tenant = required('tenant', name);
      if (options.from === undefined) required('size', size);
      const { parts, workload } = await readParts(session, { host, tenant }, size, options);
      const { name: allocation, ttl, reason, requestId, dryRun } = options;
      const request = { tenant, allocation, ttl, workload: options.workload ?? workload };
      if (host === undefined) {
        const strategy = 'fit=spread' in options ? 'spread' : 'pack';
        return allocateAnywhere(
          session,
          { ...request, parts, reason, requestId },
          { strategy, dryRun },
        );
      }
      const { thread, object, offset, cpu } = options;
      const command = allocateParts({ host, ...request, thread, object, offset, cpu }, parts);
      const describe = (result: Success): Promise<string> =>
        describeGrants(session, { host, tenant, parts }, result);
      if (options.queue ?? options.wait ?? options.timeout !== undefined) {
        return allocateOrQueue(session, command, options, describe);
      }
      await session.write(command, options, describe);
    });
};

interface WaitOptions {
  readonly queue?: boolean;
  readonly timeout?: number;
}

async function allocateOrQueue(
  session: Session,
  request: Allocate | Transact,
  options: WriteOptions & WaitOptions,
  describe: (result: Success) => Promise<string>,
): Promise<void> {
  if (request.type === 'Transact') {
    throw new UsageError(
      `This guest needs ${request.steps.length} allocations at once, and only one alone can wait. Leave out --wait, --queue and --timeout.`,
    );
  }
  const { reason, requestId, dryRun, queue, timeout } = options;
  // The ledger keeps the timeout too, so that a waiter that is killed leaves the queue.
  const kept = timeout === undefined ? undefined : Math.min(Math.max(1, timeout), LIMITS.seconds);
  const command = { ...request, wait: true, timeout: kept };
  if (queue || dryRun) {
    await session.write(command, options, describe);
    return;
  }

  const answer = await allocateAndWait(
    await session.service(),
    { ...command, reason, requestId },
    {
      timeoutSeconds: timeout,
      signal: session.interruption(),
      onQueued: (name) => void session.output.note(`Waiting for room for ${name}…`),
    },
  );
  return session.showAnswer(answer, describe);
}

async function allocateAnywhere(
  session: Session,
  request: FleetRequest & Pick<RequestedParts, 'parts'>,
  options: FitOptions,
): Promise<void> {
  const answer = await allocateByFit(await session.service(), request, {
    ...options,
    onDoubt: session.doubt,
  });
  const { host = '' } = answer;
  const describe = (result: Success): Promise<string> =>
    describeGrants(session, { ...request, host, isChosen: true }, result);
  await session.showAnswer(answer, describe, options.dryRun);
}
