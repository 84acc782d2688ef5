import { type DomainSpec, exactBytes, orThrow, toPages } from '@domainset/domain';
import {
  MAX_TOPOLOGY_BYTES,
  parseTopology,
  readLocalTopology,
  type Topology,
} from '@domainset/platform';
import { readInput, sourceName } from './input.js';
import type { Session } from './session.js';

/** Reads what `--from` names: a file, `-`, or `local` for this machine. */
export async function readTopology(session: Session, from: string): Promise<Topology> {
  if (from === '-' && process.stdin.isTTY) {
    await session.output.note('Paste the topology, then press Ctrl-D.');
  }
  const topology = orThrow(
    from === 'local'
      ? await readLocalTopology()
      : await parseTopology(await readInput(from, MAX_TOPOLOGY_BYTES), sourceName(from)),
  );
  for (const warning of topology.warnings) await session.warn(warning);
  return topology;
}

/** A source that counts in pages of its own size must be restated for a host with another. */
export function domainsFor(topology: Topology, pageSize: number | undefined): DomainSpec[] {
  const { pageSize: own, domains } = topology;
  if (own === undefined || own === pageSize) return domains;
  const inBytes = (amount: string): string =>
    /pages?$/i.test(amount) ? exactBytes(orThrow(toPages(amount, own)) * own) : amount;
  return domains.map(({ size, minFree, ...domain }) => ({
    ...domain,
    size: inBytes(size),
    minFree: minFree && inBytes(minFree),
  }));
}
