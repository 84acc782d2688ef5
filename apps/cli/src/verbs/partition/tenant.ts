import { describeQuota } from '@domainset/client';
import type { AmountsByPool, QuotaChange } from '@domainset/domain';
import { UsageError } from '../../exit.js';
import { listVerb } from '../../list-verb.js';
import { amountsByPool, atOption, verb, type Verb, type Verbs, tenantVerb } from '../../options.js';
import { tenantDetails, tenantTable } from '../../render/tenants.js';
import type { WriteOptions } from '../../session.js';
import { writeAndConfirm } from './stored.js';

interface QuotaOptions {
  readonly limit?: string;
  readonly domainLimit?: AmountsByPool;
  readonly reserve?: AmountsByPool;
}

const NO_TENANTS = 'No tenants. Admit one with "domainset tenant add HOST TENANT".';

export const tenantVerbs: Verbs = (program, session) => {
  const group = verb(program, 'tenant', 'admit, limit, remove, list or show tenants');

  quotaVerb(group, 'add', 'admit a tenant to a host, with its partition and quota', [
    'tenant add db1 acme --domainset interleave:0-1 --limit 96GiB --reserve 0=16GiB',
    'tenant add db1 batch --domainset prefer:1 --domain-limit 0=8GiB',
  ])
    .option('--domainset <set>', 'its partition (default: first-touch:all)')
    .action(async (host, tenant, options) => {
      const { domainset } = options;
      const command = {
        type: 'AdmitTenant',
        host,
        tenant,
        domainset,
        ...quotaOf(options),
      } as const;
      await writeAndConfirm(
        session,
        command,
        options,
        (stored) =>
          `Admitted ${tenant} to ${host}. It has ${stored.domainset}, and ${describeQuota(stored.quota, stored.pageSize)}.`,
      );
    });

  quotaVerb(group, 'quota', 'change a quota: each option replaces that part, "none" clears it', [
    'tenant quota db1 acme --limit 128GiB',
    'tenant quota db1 acme --reserve 0=16GiB,1=16GiB --domain-limit none',
  ]).action(async (host, tenant, options) => {
    const quota = quotaOf(options);
    if (Object.values(quota).every((part) => part === undefined)) {
      throw new UsageError('Say what to change, with --limit, --domain-limit or --reserve.');
    }
    const command = { type: 'SetQuota', host, tenant, ...quota } as const;
    await writeAndConfirm(
      session,
      command,
      options,
      ({ quota, pageSize }) =>
        `Set the quota of ${tenant} on ${host}. It has ${describeQuota(quota, pageSize)}.`,
    );
  });

  tenantVerb(group, 'remove', 'remove a tenant that holds nothing', [
    'tenant remove db1 acme',
  ]).action(async (host, tenant, options) => {
    const command = { type: 'RemoveTenant', host, tenant } as const;
    await session.write(command, options, () => `Removed ${tenant} from ${host}.`);
  });

  listVerb(group, session, {
    name: 'list',
    summary: 'list tenants with their use',
    examples: ['tenant list', 'tenant list db1 --at yesterday'],
    fetch: (filter) => session.ask('tenants', filter),
    render: (tenants) => tenantTable(tenants, NO_TENANTS),
  });

  verb(group, 'show', "show a tenant's partition, quota, use and room", ['tenant show db1 acme'])
    .argument('<host>')
    .argument('<tenant>')
    .addOption(atOption())
    .action(async (host, tenant, options) => {
      const at = await session.when(options.at);
      const view = await session.ask('tenant', { host, tenant, at });
      await session.show(view, () => tenantDetails(view), at);
    });
};

function quotaVerb(
  ...given: Parameters<typeof verb>
): Verb<[string, string], WriteOptions & QuotaOptions> {
  return tenantVerb(...given)
    .option('--limit <amount>', 'the most that it may hold on the host')
    .option(
      '--domain-limit <domain=amount>',
      'the most on a domain, or in a pool such as 0/1GiB; repeatable',
      amountsByPool,
    )
    .option(
      '--reserve <domain=amount>',
      'kept for it on a domain or in a pool; repeatable',
      amountsByPool,
    );
}

function quotaOf({ limit, domainLimit, reserve }: QuotaOptions): QuotaChange {
  return {
    limit: limit?.toLowerCase() === 'none' ? null : limit,
    domainLimits: domainLimit,
    reservations: reserve,
  };
}
