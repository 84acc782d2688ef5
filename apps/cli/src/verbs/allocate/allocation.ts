import type { PageCounts } from '@domainset/domain';
import { describePagesAt } from '../../host-at.js';
import { listVerb } from '../../list-verb.js';
import { atOption, seconds, tenantVerb, verb, type Verbs } from '../../options.js';
import { allocationDetails, allocationTable } from '../../render/records.js';
import { describeLease } from './granted.js';

export const allocationVerbs: Verbs = (program, session) => {
  tenantVerb(program, 'free', 'free an allocation or part of it, or cancel a queued one', [
    'free db1 acme buffer-pool',
    'free db1 acme buffer-pool --offset 40GiB --size 8GiB',
  ])
    .argument('<allocation>')
    .option('--offset <amount>', "from the allocation's start")
    .option('--size <amount>', 'how much (default: up to its end)')
    .action(async (host, tenant, allocation, { offset, size, ...options }) => {
      await session.write(
        { type: 'Free', host, tenant, allocation, offset, size },
        options,
        async ({ status, freed, revision }) =>
          status === 'cancelled'
            ? `Cancelled ${allocation}, which was waiting.`
            : `Freed ${await describePagesAt(session, { host, revision }, freed)}.`,
      );
    });

  tenantVerb(program, 'renew', 'extend a lease', ['renew db1 batch job-4711 --ttl 2h'])
    .argument('<allocation>')
    .requiredOption('--ttl <duration>', 'it ends this long from now', seconds)
    .action(async (host, tenant, allocation, { ttl, ...options }) => {
      await session.write(
        { type: 'Renew', host, tenant, allocation, ttl },
        options,
        ({ expiresAt = '' }) => `Renewed ${allocation}. ${describeLease(expiresAt)}`,
      );
    });

  tenantVerb(program, 'migrate', "place held pages again under today's policy, all or nothing", [
    'migrate db1 acme --dry-run',
    'migrate db1 acme buffer-pool',
  ])
    .argument('[allocation]', "default: all of the tenant's")
    .option('--to <domainset>', "within the partition (default: where today's policy says)")
    .action(async (host, tenant, allocation, { to, ...options }) => {
      await session.write(
        { type: 'Migrate', host, tenant, allocation, to },
        options,
        async ({ freed, placement, target, revision }) => {
          const inWords = (pages?: PageCounts): Promise<string> =>
            describePagesAt(session, { host, revision }, pages);
          const now = target
            ? `To be ${await inWords(target)}, once the host's agent has moved what is running.\n` +
              `Both ends are charged until then, which "domainset status ${host}" shows.`
            : `Now ${await inWords(placement)}.`;
          return `Was ${await inWords(freed)}.\n${now}`;
        },
      );
    });

  const group = verb(program, 'allocation', 'list or show allocations');
  listVerb(group, session, {
    name: 'list',
    summary: 'list the allocations that hold memory',
    examples: ['allocation list db1', 'allocation list --tenant acme --at "1 hour ago"'],
    fetch: (filter) => session.all('allocations', filter),
    render: allocationTable,
  });

  verb(group, 'show', 'show a live or queued allocation', ['allocation show db1 acme buffer-pool'])
    .argument('<host>')
    .argument('<tenant>')
    .argument('<allocation>')
    .addOption(atOption())
    .action(async (host, tenant, allocation, options) => {
      const at = await session.when(options.at);
      const view = await session.ask('allocation', { host, tenant, allocation, at });
      await session.show(view, () => allocationDetails(view), at);
    });
};
