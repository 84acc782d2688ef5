import { exactBytes, quote } from '@domainset/domain';
import { bytesByNode, readNumastatTables } from '../files/numastat.js';
import { fail } from '../files/refusals.js';
import { withDefaultPools } from './pools.js';
import type { Findings } from './topology.js';

const FIELD = /\bNode\s+(\d{1,4})\s+(\w+):(.*)/i;
const PASTE_ALL = 'Give the whole output of `cat /sys/devices/system/node/node*/meminfo`.';

/** Reads the nodes' meminfo files, whole or as grep prints some of their lines. */
export function readMeminfo(lines: readonly string[]): Findings {
  const ids = new Set<number>();
  const [totals, pools] = [new Map<number, number>(), new Map<number, number>()];
  for (const [index, text] of lines.entries()) {
    const [, node, name, value = ''] = FIELD.exec(text) ?? [];
    if (name === undefined) continue;
    const [id, line] = [Number(node), index + 1];
    ids.add(id);
    const keep = (figures: Map<number, number>, form: RegExp): void => {
      if (figures.has(id)) fail(`${name} of node ${id} is given twice. Keep one.`, line);
      if (!form.test(value.trim())) fail(`${quote(text)} is cut off. ${PASTE_ALL}`, line);
      figures.set(id, parseInt(value, 10));
    };
    if (/^MemTotal$/i.test(name)) keep(totals, /^\d{1,15} ?kB$/i);
    if (/^HugePages_Total$/i.test(name)) keep(pools, /^\d{1,12}$/);
  }
  const domains = [...ids].map((id) => {
    const total = totals.get(id) ?? fail(`node ${id} has no MemTotal. ${PASTE_ALL}`);
    if (pools.size > 0 && !pools.has(id)) fail(`node ${id} has no HugePages_Total. ${PASTE_ALL}`);
    return { id, size: exactBytes(BigInt(total) * 1024n), cpus: [] };
  });
  return withDefaultPools({ domains, isLinux: true }, lines, (id) => pools.get(id));
}

/** Reads `numastat -m`, which is the same files as a table, with huge pages in megabytes. */
export function readNumastat(lines: readonly string[]): Findings {
  const [table, second] = readNumastatTables(lines).filter(({ rows }) => rows.has('memtotal'));
  if (second) fail('a second table starts here. Give one at a time.', second.line);
  if (!table) fail('MemTotal is not under its nodes. Give the whole output of `numastat -m`.');
  const domains = [...bytesByNode(table, 'memtotal')].map(([id, bytes]) => ({
    id,
    size: exactBytes(bytes),
    cpus: [],
  }));
  const findings = { domains, isLinux: true };
  if (!table.rows.has('hugepages_total')) return findings;
  const pooled = bytesByNode(table, 'hugepages_total');
  return withDefaultPools(findings, lines, (id, size) => (pooled.get(id) ?? 0) / size);
}
