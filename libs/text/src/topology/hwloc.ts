import { exactBytes, LIMITS, nameDomains, quote } from '@domainset/domain';
import { fail } from '../files/refusals.js';
import { readXml, select, type XmlElement } from '../files/xml.js';
import { type DistanceTable, type Findings, type FoundDomain, numbersIn } from './topology.js';

const EXPORT_AGAIN = 'Export it with `lstopo --of xml`, adding `--no-io` if it is too large.';
const NEWEST_VERSION = 3;

/** The bit of a matrix's `kind` that marks latencies, as opposed to bandwidths or hops. */
const LATENCY = 4;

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
  if (nodes.length > LIMITS.domainId + 1) {
    fail(`a host is limited to ${LIMITS.domainId + 1} domains.`, undefined, 'E2BIG');
  }
  // Without NUMA, version 1 has no node and keeps the memory on the machine.
  const holders = nodes.length > 0 ? nodes.map(({ element }) => element) : [root];
  const domains = holders.map((holder) =>
    toDomain(holder, holder === root ? '0' : holder.attributes.os_index),
  );
  const ids = domains.map(({ id }) => id);
  return {
    domains,
    pageSize: smallestPageSize([topology, root, ...holders]),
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
  if (!/^\d+$/.test(index)) fail(`a NUMANode has no valid os_index. ${EXPORT_AGAIN}`);
  const id = Number(index);
  if (!/^\d{1,20}$/.test(memory)) {
    fail(`node ${id} has local_memory ${quote(memory)}, not a count of bytes. ${EXPORT_AGAIN}`);
  }
  const cpus =
    bitsOf(cpuset, LIMITS.cpuId) ??
    fail(`node ${id} has cpuset ${quote(cpuset)}, not a mask of CPUs 0 to ${LIMITS.cpuId}.`);
  return { id, size: exactBytes(BigInt(memory)), cpus };
}

/** A mask is 32-bit words, the highest first, where a word of zeros may be left empty. */
function bitsOf(mask: string, highest: number): number[] | undefined {
  const bits: number[] = [];
  for (const [index, word] of mask.split(',').reverse().entries()) {
    if (!/^(?:(?:0x)?[\da-f]{1,8})?$/i.test(word)) return undefined;
    for (let rest = parseInt(word, 16), bit = index * 32; rest > 0; rest >>>= 1, bit++) {
      if (bit > highest) return undefined;
      if (rest & 1) bits.push(bit);
    }
  }
  return bits;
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
