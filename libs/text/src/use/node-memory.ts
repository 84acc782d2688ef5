import {
  countersOf,
  type DomainCounters,
  type Picture,
  picturesOfDomains,
  type Refusal,
} from '@domainset/domain';
import { bytesByNode, readNumastatTables } from '../files/numastat.js';
import { readPaste } from '../files/read-paste.js';
import { fail } from '../files/refusals.js';

export const MAX_MEMINFO_BYTES = 4 * 2 ** 20;

const LIMIT = { what: 'a meminfo', bytes: MAX_MEMINFO_BYTES };
const FIELD = /(?:\bNode\s+(\d{1,4})\s+|^\s*)([\w()]+):\s*(\d{1,15})( ?kB)?\s*$/i;
const USUAL_HUGE_PAGE = 2 * 2 ** 20;
/** Without these, most of the memory would seem to be in no counter. */
const NEEDED = ['MemTotal', 'MemFree', 'Active(file)', 'Inactive(file)', 'AnonPages', 'SUnreclaim'];
const PASTE_ALL =
  'Give the whole output of `numastat -m`, or of `cat /sys/devices/system/node/node*/meminfo`.';

/** A node's fields by their names in lower case: in bytes, but for huge pages, which are counted. */
type Fields = Map<string, number>;

/** Reads `numastat -m`, the nodes' meminfo files or /proc/meminfo, as a picture with no workloads. */
export function parseNodeMemory(bytes: Uint8Array, source: string): Promise<Picture | Refusal> {
  return readPaste(bytes, source, LIMIT, (lines) => {
    const files = fromMeminfo(lines);
    const whole = files.get(undefined);
    const hugePage = whole?.get('hugepagesize') ?? USUAL_HUGE_PAGE;
    const nodes = [...fromNumastat(lines, hugePage), ...files].filter(([id]) => id !== undefined);
    if (nodes.length === 0 && !whole?.has('memtotal')) fail(`it shows no memory. ${PASTE_ALL}`);
    const sources = nodes.length > 0 ? nodes : [...files];
    if (new Set(sources.map(([id]) => id)).size < sources.length)
      fail('it shows the nodes twice. Give one output.');
    const domains = sources
      .map(([id = 0, fields]) => domainOf(id, fields, hugePage))
      .sort((a, b) => a.id - b.id);
    const [swap = 0, freeSwap = 0] = [whole?.get('swaptotal'), whole?.get('swapfree')];
    const notes = [
      "A paste shows no workloads, no watermarks, and not ZFS's cache, which counts as unattributed.",
      nodes.length === 0 && 'It shows no NUMA nodes, so all memory counts as domain 0.',
      !whole?.has('hugepagesize') &&
        domains.some(({ hugePages }) => hugePages.length > 0) &&
        'Huge pages are taken to be of 2 MiB.',
    ];
    return {
      domains: picturesOfDomains(domains),
      workloads: [],
      ...(swap > freeSwap && { details: { swap: { bytes: swap, used: swap - freeSwap } } }),
      notes: notes.filter((note) => note !== false),
    };
  });
}

function domainOf(id: number, fields: Fields, size: number): DomainCounters {
  const read = (field: string): number => fields.get(field.toLowerCase()) ?? 0;
  const missing = NEEDED.find((field) => !fields.has(field.toLowerCase()));
  if (missing) fail(`node ${id} has no ${missing}. ${PASTE_ALL}`);
  const count = read('HugePages_Total');
  const hugePages = count > 0 ? [{ size, count, used: count - read('HugePages_Free') }] : [];
  return { id, ...countersOf(read), hugePages };
}

/** /proc/meminfo's fields are under `undefined`. */
function fromMeminfo(lines: readonly string[]): Map<number | undefined, Fields> {
  const nodes = new Map<number | undefined, Fields>();
  for (const [index, text] of lines.entries()) {
    const [, node, field, figure, unit] = FIELD.exec(text) ?? [];
    if (field === undefined) continue;
    const [id, name] = [node === undefined ? undefined : Number(node), field.toLowerCase()];
    if (unit === undefined && !name.startsWith('hugepages_')) {
      if (id === undefined) continue;
      fail(`${field} is cut off. ${PASTE_ALL}`, index + 1);
    }
    const fields = nodes.get(id) ?? new Map<string, number>();
    if (fields.has(name)) fail(`${field} is given twice. Give one output.`, index + 1);
    nodes.set(id, fields.set(name, Number(figure) * (unit === undefined ? 1 : 1024)));
  }
  return nodes;
}

function fromNumastat(lines: readonly string[], hugePage: number): [number, Fields][] {
  return readNumastatTables(lines)
    .filter(({ rows }) => rows.has('memtotal'))
    .flatMap((table) => {
      const rows = [...table.rows.keys()].map((name) => [name, bytesByNode(table, name)] as const);
      const figure = (name: string, bytes = 0): number =>
        name.startsWith('hugepages_') ? Math.round(bytes / hugePage) : bytes;
      // With -z, numastat leaves out the rows that are all zero.
      const zeros = NEEDED.map((name) => [name.toLowerCase(), 0] as const).filter(() =>
        table.rows.has('sunreclaim'),
      );
      return [...bytesByNode(table, 'memtotal').keys()].map((id): [number, Fields] => [
        id,
        new Map([
          ...zeros,
          ...rows.map(([name, bytes]) => [name, figure(name, bytes.get(id))] as const),
        ]),
      ]);
    });
}
