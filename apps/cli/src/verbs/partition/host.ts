import { declareDomain } from '@domainset/analysis';
import { describeEvent } from '@domainset/client';
import {
  DEFAULT_PAGE_SIZE,
  isRefusal,
  orThrow,
  readDomains,
  parseHugePageSize,
} from '@domainset/domain';
import { domainsFor, TOPOLOGY_SOURCES, updatedDomains } from '@domainset/text';
import { UsageError } from '../../exit.js';
import { atOption, type Parent, verb, type Verbs, writeVerb } from '../../options.js';
import { hostDetails, hostTable, settingSentences, withheldSentences } from '../../render/hosts.js';
import { topologyChange } from '../../render/topology-change.js';
import type { Session } from '../../session.js';
import { readTopology } from '../../topology-source.js';
import { drainVerbs } from './drain.js';
import { domainsWith, settingsOf, withDomainOptions, withSettings } from './host-options.js';

const FROM = `"local", a file or "-": ${TOPOLOGY_SOURCES}`;

export const hostVerbs: Verbs = (program, session) => {
  const host = verb(program, 'host', 'add, update, configure, drain, retire or show machines');
  addVerb(host, session);
  updateVerb(host, session);
  configureVerb(host, session);
  drainVerbs(host, session);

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
  const add = writeVerb(parent, 'add', 'register a host from its topology', [
    'host add db1 --from local --system-reserve 2GiB',
    'host add db2 --from db2-lstopo.xml --min-free 2GiB',
    'host add kvm1 --from numactl.txt --huge-pages 1GiB=48 --patience 10m',
  ])
    .argument('<host>')
    .requiredOption('--from <source>', FROM)
    .option('--page-size <size>', "such as 64KiB; by default the source's, or 4KiB", readPageSize);
  withSettings(withDomainOptions(add)).action(async (host, options) => {
    const topology = await readTopology(session, options.from);
    const pageSize = options.pageSize ?? topology.pageSize ?? DEFAULT_PAGE_SIZE;
    const domains = domainsWith(domainsFor(topology, pageSize), options);
    const settings = settingsOf({ fallback: topology.fallback, ...options });
    await session.write(
      { type: 'RegisterHost', host, pageSize, domains, ...settings },
      options,
      () => {
        const data = { pageSize, domains: orThrow(readDomains(domains, pageSize)) };
        const sentence = describeEvent({ type: 'HostRegistered', data }, pageSize);
        return [
          `${sentence.replace('The host', host)}.`,
          ...withheldSentences(data),
          ...settingSentences(settings),
        ].join(' ');
      },
    );
  });
}

function updateVerb(parent: Parent, session: Session): void {
  const update = writeVerb(parent, 'update', 'show how a topology differs, and record it', [
    'host update db1 --from local --reason "after the reboot"',
    'host update db1 --from numactl.txt --dry-run',
    'host update db1 --huge-pages 0/1GiB=16 --system-reserve 4GiB',
  ])
    .argument('<host>')
    .option('--from <source>', FROM);
  withDomainOptions(update).action(async (host, { from, ...options }) => {
    if ((from ?? options.minFree ?? options.systemReserve ?? options.hugePages) === undefined) {
      throw new UsageError(
        'Say what to change, with --from, --min-free, --system-reserve or --huge-pages.',
      );
    }
    const topology = from === undefined ? undefined : await readTopology(session, from);
    const view = await session.ask('host', { host });
    const { pageSize, domains: before } = view;
    const domains = domainsWith(
      topology
        ? updatedDomains(topology, view)
        : before.map((each) => declareDomain(each, pageSize)),
      options,
    );
    await session.write({ type: 'UpdateTopology', host, domains }, options, () => {
      const change = topologyChange(before, orThrow(readDomains(domains, pageSize)), pageSize);
      return `Updated the topology of ${host}.\n${change}`;
    });
  });
}

function configureVerb(parent: Parent, session: Session): void {
  const configure = writeVerb(
    parent,
    'configure',
    "change a host's fallback, patience, mode or guard",
    [
      'host configure db1 --fallback nearest --patience 10m',
      'host configure db1 --mode enforce',
      'host configure db1 --guard rescue',
    ],
  ).argument('<host>');
  withSettings(configure).action(async (host, options) => {
    const settings = settingsOf(options);
    const sentences = settingSentences(settings);
    if (sentences.length === 0) {
      throw new UsageError('Say what to change, with --fallback, --patience, --mode or --guard.');
    }
    await session.write({ type: 'ConfigureHost', host, ...settings }, options, () =>
      [`Configured ${host}.`, ...sentences].join(' '),
    );
  });
}

function readPageSize(text: string): number {
  const bytes = /^\d+$/.test(text) ? Number(text) : parseHugePageSize(text);
  if (isRefusal(bytes)) throw new UsageError(`--page-size: ${bytes.message}`);
  return bytes;
}
