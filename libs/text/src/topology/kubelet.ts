import { exactBytes, toPages } from '@domainset/domain';
import { fail } from '../files/refusals.js';
import { Field, isMapping } from '../files/yaml-field.js';
import { type Findings, type FoundDomain, mapDomains } from './topology.js';

const GIVE_ALL = 'Give the whole of /var/lib/kubelet/memory_manager_state.';
const LONGEST_STATE = 2 ** 20;
const ANY_KEY = /^/;

/** Reads the Memory Manager's checkpoint. Its assignments to pods are no part of a topology. */
export function readKubelet(lines: readonly string[]): Findings {
  const text = lines.join('\n');
  if (text.length > LONGEST_STATE) {
    fail("the kubelet's state is limited to 1 MiB. Use `numactl -H`.", undefined, 'E2BIG');
  }
  // The file ends with no line break, so a prompt follows it on the same line.
  const outer = parseJson(text.slice(text.search(/\{\s*"/), text.lastIndexOf('}') + 1));
  // From its third version, what counts is the JSON in the text under "data".
  const value = typeof outer.data === 'string' ? parseJson(outer.data) : outer;
  const root = new Field({ value, lineOf: () => undefined }, value, []);
  const nodes = root.fields(['machineState'], ANY_KEY).machineState?.entries('its nodes') ?? [];
  if (nodes.length === 0) {
    fail("the kubelet's state has no nodes, as its policy is not Static. Use `numactl -H`.");
  }
  return { domains: mapDomains(nodes, readNode), isLinux: true };
}

function parseJson(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    if (isMapping(value)) return value;
  } catch {
    // Refused below.
  }
  return fail(`the kubelet's state is cut off, damaged or given twice. ${GIVE_ALL}`);
}

/** The total of "memory" is the whole node, huge pages included. */
function readNode([key, node]: [string, Field]): FoundDomain {
  const id = /^\d{1,4}$/.test(key) ? Number(key) : fail(`a node has no valid id. ${GIVE_ALL}`);
  const tables = node.fields(['memoryMap'], ANY_KEY).memoryMap?.entries('kinds of memory') ?? [];
  const memory =
    tables.find(([kind]) => kind === 'memory')?.[1] ??
    fail(`node ${id} has no "memory". ${GIVE_ALL}`);
  const hugePages = tables.flatMap(([kind, table]) => {
    if (!kind.startsWith('hugepages-')) return [];
    const size = table.check(toPages(kind.slice('hugepages-'.length), 1));
    return { size, count: Math.floor(bytesIn(table, 'total') / size) };
  });
  const reserve = bytesIn(memory, 'systemReserved');
  return {
    id,
    size: exactBytes(bytesIn(memory, 'total')),
    cpus: [],
    hugePages,
    systemReserve: reserve > 0 ? exactBytes(reserve) : undefined,
  };
}

function bytesIn(table: Field, key: 'total' | 'systemReserved'): number {
  const field = table.fields([key], ANY_KEY)[key];
  return field?.integer('a count of bytes') ?? fail(`a "${key}" is missing. ${GIVE_ALL}`);
}
