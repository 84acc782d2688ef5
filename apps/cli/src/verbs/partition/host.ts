import { Option } from '@commander-js/extra-typings';
import { describeEvent } from '@domainset/client';
import { DEFAULT_PAGE_SIZE, isRefusal, orThrow, readDomains, toPages } from '@domainset/domain';
import { domainsFor, TOPOLOGY_SOURCES, updatedDomains } from '@domainset/text';
import { UsageError } from '../../exit.js';
import { atOption, type Parent, verb, type Verbs, writeVerb } from '../../options.js';
import { hostDetails, hostTable } from '../../render/hosts.js';
import { topologyChange } from '../../render/topology-change.js';
import type { Session } from '../../session.js';
import { readTopology } from '../../topology-source.js';

const FROM = `"local", a file or "-": ${TOPOLOGY_SOURCES}`;

const minFreeOption = (): Option<'--min-free <amount>'> =>
  new Option('--min-free <amount>', 'the watermark of every domain');

export const hostVerbs: Verbs = (program, session) => {
  const host = verb(program, 'host', 'add, update, retire, list or show machines');
  addVerb(host, session);
  updateVerb(host, session);

  writeVerb(host, 'retire', 'retire a host that holds nothing; its history stays', [
    'host retire db1 --reason "returned to the vendor"',
  ])
    .argument('<host>')
    .action(async (name, options) => {
      await session.write({ type: 'RetireHost', host: name }, options, () => `Retired ${name}.`);
    });

  verb(host, 'list', 'list the hosts', ['host list', 'host list --at "last monday"'])
    .addOption(atOption())
    .action(async (options) => {
      const at = await session.when(options.at);
      const hosts = await session.ask('hosts', { at });
      await session.show(hosts, () => hostTable(hosts), at);
    });

  verb(host, 'show', "show a host's domains and tenants", ['host show db1', 'host show db1 --at 3'])
    .argument('<host>')
    .addOption(atOption())
    .action(async (name, options) => {
      const at = await session.when(options.at);
      const view = await session.ask('host', { host: name, at });
      await session.show(view, () => hostDetails(view), at);
    });
};

function addVerb(parent: Parent, session: Session): void {
  writeVerb(parent, 'add', 'register a host from its topology', [
    'host add db1 --from local',
    'host add db2 --from db2-lstopo.xml --min-free 2GiB',
  ])
    .argument('<host>')
    .requiredOption('--from <source>', FROM)
    .option('--page-size <size>', "such as 64KiB; by default the source's, or 4KiB", readPageSize)
    .addOption(minFreeOption())
    .action(async (host, options) => {
      const topology = await readTopology(session, options.from);
      const pageSize = options.pageSize ?? topology.pageSize ?? DEFAULT_PAGE_SIZE;
      const domains = domainsFor(topology, pageSize).map((domain) => ({
        ...domain,
        minFree: options.minFree ?? domain.minFree,
      }));
      const { fallback } = topology;
      await session.write(
        { type: 'RegisterHost', host, pageSize, domains, fallback },
        options,
        () => {
          const data = { pageSize, domains: orThrow(readDomains(domains, pageSize)) };
          const sentence = describeEvent({ type: 'HostRegistered', data }, pageSize);
          const spill = fallback === 'nearest' ? ' Memory spills to the nearest domain.' : '';
          return `${sentence.replace('The host', host)}.${spill}`;
        },
      );
    });
}

function updateVerb(parent: Parent, session: Session): void {
  writeVerb(parent, 'update', 'show how a topology differs, and record it', [
    'host update db1 --from local --reason "after the reboot"',
    'host update db1 --from numactl.txt --dry-run',
  ])
    .argument('<host>')
    .requiredOption('--from <source>', FROM)
    .addOption(minFreeOption())
    .action(async (host, options) => {
      const topology = await readTopology(session, options.from);
      const { pageSize, domains: before } = await session.ask('host', { host });
      const domains = updatedDomains(topology, { pageSize, domains: before }).map((domain) => ({
        ...domain,
        minFree: options.minFree ?? domain.minFree,
      }));
      await session.write({ type: 'UpdateTopology', host, domains }, options, () => {
        const change = topologyChange(before, orThrow(readDomains(domains, pageSize)), pageSize);
        return `Updated the topology of ${host}.\n${change}`;
      });
    });
}

function readPageSize(text: string): number {
  const bytes = /^\d+$/.test(text) ? Number(text) : toPages(text, 1);
  if (isRefusal(bytes)) throw new UsageError(`--page-size: ${bytes.message}`);
  return bytes;
}
