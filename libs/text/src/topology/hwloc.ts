import { exactBytes, LIMITS, nameDomains, quote } from '@domainset/domain';
import { fail } from '../files/refusals.js';
import { readXml, select, type XmlElement } from '../files/xml.js';
import { bitsOf, withDevices, withTiers } from './hwloc-locality.js';
import {
  type DistanceTable,
  type Findings,
  type FoundDomain,
  type FoundPool,
  mapDomains,
  numbersIn,
} from './topology.js';

const EXPORT_AGAIN = 'Export it with `lstopo --of xml`, adding `--no-io` if it is too large.';
const NEWEST_VERSION = 3;

/** The bit of a matrix's `kind` that marks latencies, as opposed to bandwidths or hops. */
const LATENCY = 4;

const FAR_MEMORY = /HBM|MCDRAM|NVM|SPM|CXL|GPUMemory/;

interface Located {
  readonly element: XmlElement;
  readonly depth: number;
}

export function readHwloc(lines: readonly string[]): Findings {
  const topology = readXml(lines, 'topology', EXPORT_AGAIN);
  const { version = '1' } = topology.attributes;
  if (!(parseInt(version, 10) <= NEWEST_VERSION)) {
    fail(`hwloc XML ${quote(version)} is unknown. Versions 1 to ${NEWEST_VERSION} can be read.`);
  }
  const [root] = select(topology, 'object');
  if (!root) fail(`the XML describes no machine. ${EXPORT_AGAIN}`);
  const nodes = numaNodes(root, 0);
  // Without NUMA, version 1 has no node and keeps the memory on the machine.
  const holders = nodes.length > 0 ? nodes.map(({ element }) => element) : [root];
  const pageSize = smallestPageSize([topology, root, ...holders]);
  const found = mapDomains(holders, (holder) => ({
    ...toDomain(holder, holder === root ? '0' : holder.attributes.os_index),
    hugePages: poolsOf(holder, pageSize),
    isFar: FAR_MEMORY.test(holder.attributes.subtype ?? ''),
  }));
  const domains = withDevices(withTiers(found), root);
  const ids = domains.map(({ id }) => id);
  return {
    domains,
    pageSize,
    isLinux: [topology, root].some((element) =>
      select(element, 'info').some(({ attributes }) => attributes.value === 'Linux'),
    ),
    distances: latencies(topology) ?? version1Latencies(root, nodes, ids),
    warnings: nodes.length > 0 ? hiddenNodeWarnings(root, ids) : [],
  };
}

function isAboutNodes(element: XmlElement): boolean {
  return element.attributes.type?.toLowerCase() === 'numanode';
}

function numaNodes(element: XmlElement, depth: number): Located[] {
  const below = select(element, 'object').flatMap((child) => numaNodes(child, depth + 1));
  return isAboutNodes(element) ? [{ element, depth }, ...below] : below;
}

function toDomain({ attributes }: XmlElement, index = ''): FoundDomain {
  const { local_memory: memory = '0', cpuset = '0x0' } = attributes;
  if (!/^\d{1,9}$/.test(index)) fail(`a NUMANode has no valid os_index. ${EXPORT_AGAIN}`);
  const id = Number(index);
  if (!/^\d{1,20}$/.test(memory)) {
    fail(`node ${id} has local_memory ${quote(memory)}, not a count of bytes. ${EXPORT_AGAIN}`);
  }
  const cpus =
    bitsOf(cpuset, LIMITS.cpuId) ??
    fail(`node ${id} has cpuset ${quote(cpuset)}, not a mask of CPUs 0 to ${LIMITS.cpuId}.`);
  return { id, size: exactBytes(BigInt(memory)), cpus };
}

function poolsOf(node: XmlElement, pageSize: number | undefined): FoundPool[] | undefined {
  const types = select(node, 'page_type').map(({ attributes: { size = '', count = '' } }) =>
    /^\d{1,15} \d{1,15}$/.test(`${size} ${count}`)
      ? { size: Number(size), count: Number(count) }
      : fail(`a page_type has no valid size and count. ${EXPORT_AGAIN}`),
  );
  return types.length > 0 ? types.filter(({ size }) => size !== pageSize) : undefined;
}

function smallestPageSize(elements: readonly XmlElement[]): number | undefined {
  const sizes = elements
    .flatMap(({ children }) => children)
    .flatMap(({ name, attributes }) => {
      if (name === 'page_type') return Number(attributes.size);
      return attributes.name === 'PageSizes' ? parseInt(attributes.value ?? '', 10) : [];
    })
    .filter((size) => size > 0);
  return sizes.length > 0 ? sizes.reduce((a, b) => Math.min(a, b)) : undefined;
}

function latencies(topology: XmlElement): DistanceTable | undefined {
  const matrices = select(topology, 'distances2').filter(
    (matrix) => isAboutNodes(matrix) && Number(matrix.attributes.kind) & LATENCY,
  );
  const matrix = matrices.find((m) => m.attributes.name === 'NUMALatency') ?? matrices[0];
  if (matrix?.attributes.indexing !== 'os') return undefined;
  const numbers = (name: string): number[] =>
    select(matrix, name).flatMap(({ text }) => numbersIn(text));
  return toTable(numbers('indexes'), numbers('u64values'));
}

/** Version 1 gives multiples of a base, for the objects at one depth, in document order. */
function version1Latencies(
  root: XmlElement,
  nodes: readonly Located[],
  ids: readonly number[],
): DistanceTable | undefined {
  const matrix = select(root, 'distances').find(
    ({ attributes }) =>
      Number(attributes.nbobjs) === nodes.length &&
      nodes.some(({ depth }) => depth === Number(attributes.relative_depth)),
  );
  if (!matrix) return undefined;
  const base = Number(matrix.attributes.latency_base);
  const values = select(matrix, 'latency').map((cell) => Number(cell.attributes.value) * base);
  return toTable(ids, values.map(Math.round));
}

function toTable(ids: readonly number[], values: readonly number[]): DistanceTable {
  const { length } = ids;
  return { ids, rows: ids.map((_, row) => values.slice(row * length, (row + 1) * length)) };
}

function hiddenNodeWarnings(root: XmlElement, ids: readonly number[]): string[] {
  const all = bitsOf(root.attributes.complete_nodeset ?? '', LIMITS.domainId) ?? [];
  const hidden = all.filter((id) => !ids.includes(id));
  if (hidden.length === 0) return [];
  return [
    `The export leaves out ${nameDomains(hidden)} of the machine. To include everything, run lstopo with --whole-system.`,
  ];
}
