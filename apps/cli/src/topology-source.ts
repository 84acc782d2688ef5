import { orThrow } from '@domainset/domain';
import { readLocalTopology } from '@domainset/machine';
import { MAX_TOPOLOGY_BYTES, parseTopology, type Topology } from '@domainset/text';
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
