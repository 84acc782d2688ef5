import { dirname, resolve } from 'node:path';
import { isRefusal, orThrow, type Refusal, RefusalError } from '@domainset/domain';
import {
  type DeclaredFleet,
  type DeclaredHost,
  domainsFor,
  MAX_PARTITIONS_BYTES,
  overlaid,
  parsePartitions,
  type PartitionsFile,
  type Topology,
  type WrittenHost,
} from '@domainset/text';
import { readInput, sourceName } from '../../input.js';
import type { Session } from '../../session.js';
import { readTopology } from '../../topology-source.js';

export type LocatedFleet = DeclaredFleet & Pick<PartitionsFile, 'locate'>;

/** Reads a partitions file and, once each, the topology files that it names. */
export async function readDeclaredFleet(session: Session, path: string): Promise<LocatedFleet> {
  const bytes = await readInput(path, MAX_PARTITIONS_BYTES);
  const file = orThrow(await parsePartitions(bytes, sourceName(path)));
  const topologies = new Map<string, Topology>();

  async function topologyOf(host: string, from: string): Promise<Topology> {
    try {
      // Resolving stops "local" and "-" being special, so a file means the same everywhere.
      const topology =
        topologies.get(from) ?? (await readTopology(session, resolve(dirname(path), from)));
      topologies.set(from, topology);
      return topology;
    } catch (error) {
      if (!(error instanceof RefusalError)) throw error;
      const { code, message } = file.locate(error.refusal, ['hosts', host, 'from']);
      throw new RefusalError(code, message);
    }
  }

  const hosts: [string, DeclaredHost][] = [];
  for (const [name, host] of file.hosts) {
    const topology = host.from === undefined ? undefined : await topologyOf(name, host.from);
    const declared = complete(host, topology);
    hosts.push([
      name,
      orThrow(isRefusal(declared) ? file.locate(declared, ['hosts', name]) : declared),
    ]);
  }
  return { hosts: Object.fromEntries(hosts), locate: file.locate };
}

function complete(host: WrittenHost, topology: Topology | undefined): DeclaredHost | Refusal {
  const { fallback, patience, mode, guard, tenants, pageSize = topology?.pageSize } = host;
  const found = topology ? domainsFor(topology, pageSize) : host.domains;
  // The file overrides a topology file. Within the file, a domain's values override its host's.
  const specs = found && overlaid(found, host, { asDefaults: !topology });
  if (isRefusal(specs)) return specs;
  const domains = specs?.map((domain) => ({ ...domain, minFree: domain.minFree ?? host.minFree }));
  const source = topology && {
    hasAllPools: topology.hasAllPools ?? topology.format === 'domainset',
    fallback: topology.fallback,
  };
  return { pageSize, domains, source, fallback, patience, mode, guard, tenants };
}
