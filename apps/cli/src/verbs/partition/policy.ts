import { atOption, tenantVerb, verb, type Verb, type Verbs, writeVerb } from '../../options.js';
import { table } from '../../render/table.js';
import type { WriteOptions } from '../../session.js';
import { writeAndConfirm } from './stored.js';

interface HolderOptions extends WriteOptions {
  readonly thread?: string;
  readonly object?: string;
}

const NOTATION = `
A domainset is a policy and a mask:
  round-robin:0-3, first-touch:0,2, interleave:all   also rr, ft and il
  prefer:1, prefer:0-1/0-3                           prefer these, then fall back
  weighted:0=3,2=1                                   three stripes on 0 for each on 2
  fixed:2                                            never falls back
  main, far, near:eth0                               as a mask: with CPUs, without, by a device
  --membind=0, bind:0;2, strict:0-3,^2, il:!0        as Linux, libvirt and Proxmox write them
  f:4:-1                                             FreeBSD's sysctl form`;

export const policyVerbs: Verbs = (program, session) => {
  const group = verb(program, 'policy', 'assign domainsets to tenants, threads and objects');
  group.addHelpText('after', NOTATION);

  const assign = async (
    [host, tenant, domainset]: [string, string, string | null],
    { thread, object, ...options }: HolderOptions,
  ): Promise<void> => {
    const who = (thread ?? object) === undefined ? tenant : `${tenant}'s ${thread ?? object}`;
    const command = { type: 'AssignPolicy', host, tenant, thread, object, domainset } as const;
    await writeAndConfirm(session, command, options, (stored) =>
      domainset === null
        ? `${who} inherits its domainset again.`
        : `Assigned ${stored.domainset} to ${who}. Placed pages stay until "domainset migrate".`,
    );
  };

  holderVerb(group, 'set', 'assign a domainset to a tenant, or to its thread or object', [
    'policy set db1 acme interleave:0-1 --reason "spread the bandwidth"',
    'policy set db1 acme prefer:0 --thread mysqld',
  ])
    .argument('<domainset...>')
    .allowUnknownOption()
    .addHelpText('after', NOTATION)
    .action((host, tenant, words, options) => assign([host, tenant, words.join(' ')], options));

  holderVerb(group, 'clear', 'inherit again; a tenant goes back to first-touch:all', [
    'policy clear db1 acme --thread mysqld',
  ]).action((host, tenant, options) => assign([host, tenant, null], options));

  writeVerb(group, 'create', 'check a domainset against a host, and record it', [
    'policy create db1 prefer:1/0-1',
  ])
    .argument('<host>')
    .argument('<domainset...>')
    .allowUnknownOption()
    .action(async (host, words, options) => {
      const command = { type: 'CreateDomainset', host, domainset: words.join(' ') } as const;
      await writeAndConfirm(
        session,
        command,
        options,
        (stored) => `Created ${stored.domainset} on ${host}.`,
      );
    });

  verb(group, 'list', 'list the domainsets that a host has seen, in both forms', [
    'policy list db1',
  ])
    .argument('<host>')
    .addOption(atOption())
    .action(async (host, options) => {
      const at = await session.when(options.at);
      const sets = await session.ask('domainsets', { host, at });
      const columns = (['domainset', 'sysctl'] as const).map((title) => ({
        title,
        cell: (set: (typeof sets)[number]) => set[title],
      }));
      await session.show(sets, () => table(sets, columns, 'No domainsets.'), at);
    });
};

function holderVerb(...given: Parameters<typeof verb>): Verb<[string, string], HolderOptions> {
  return tenantVerb(...given)
    .option('--thread <thread>', 'the thread to assign it to')
    .option('--object <object>', 'the object to assign it to');
}
