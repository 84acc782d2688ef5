import { listVerb } from '../../list-verb.js';
import { tenantVerb, verb, type Verbs, wholeNumber } from '../../options.js';
import { threadTable } from '../../render/records.js';
import { writeAndConfirm } from './stored.js';

export const threadVerbs: Verbs = (program, session) => {
  const group = verb(program, 'thread', "add, move, remove or list tenants' workloads");

  tenantVerb(group, 'add', 'add a thread, optionally on a CPU or with its own domainset', [
    'thread add db1 acme mysqld --cpu 4 --domainset first-touch',
  ])
    .argument('<thread>')
    .option('--cpu <cpu>', 'the CPU that it runs on', wholeNumber)
    .option('--domainset <set>', "its own domainset, within the tenant's")
    .action(async (host, tenant, thread, { cpu, domainset, ...options }) => {
      const command = { type: 'CreateThread', host, tenant, thread, cpu, domainset } as const;
      await writeAndConfirm(
        session,
        command,
        options,
        (stored) =>
          `Added thread ${thread} to ${tenant}.${domainset ? ` It has ${stored.domainset}.` : ''}`,
      );
    });

  tenantVerb(group, 'move', 'record that a thread now runs on another CPU', [
    'thread move db1 acme mysqld --cpu 20',
  ])
    .argument('<thread>')
    .requiredOption('--cpu <cpu>', 'the CPU that it now runs on', wholeNumber)
    .action(async (host, tenant, thread, { cpu, ...options }) => {
      const command = { type: 'MoveThread', host, tenant, thread, cpu } as const;
      await session.write(command, options, () => `Moved ${thread} to CPU ${cpu}.`);
    });

  tenantVerb(group, 'remove', 'remove a thread that holds nothing', [
    'thread remove db1 acme mysqld',
  ])
    .argument('<thread>')
    .action(async (host, tenant, thread, options) => {
      const command = { type: 'RemoveThread', host, tenant, thread } as const;
      await session.write(command, options, () => `Removed thread ${thread} from ${tenant}.`);
    });

  listVerb(group, session, {
    name: 'list',
    summary: 'list threads with their CPUs and domainsets',
    examples: ['thread list db1 acme'],
    fetch: (filter) => session.all('threads', filter),
    render: threadTable,
  });
};
