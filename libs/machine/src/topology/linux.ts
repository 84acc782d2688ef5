import { join } from 'node:path';
import { exactBytes, LIMITS, parseIdList } from '@domainset/domain';
import { fail, type Findings, type FoundPool, numbersIn, orFail } from '@domainset/text';
import { Machine } from '../confinement/machine.js';
import { nodeIds, NODES, readPools } from '../memory/domains.js';
import { devicesByNode } from './devices.js';

interface Node {
  readonly id: number;
  readonly bytes: number;
  readonly cpus: readonly number[];
  readonly distances: readonly number[];
  readonly hugePages: readonly FoundPool[];
}

export async function readLinux(root: string): Promise<Findings> {
  // Containers hide or forbid parts of /sys and /proc, so any file may be unreadable.
  const machine = new Machine(root);
  const ids = nodeIds(machine);
  const nodes = ids.map((id) => readNode(machine, id));
  if (ids.length === 0) nodes.push(readWholeMachine(machine));

  const pageSize = readPageSize(machine);
  const watermarks = sumWatermarks(machine.read('proc/zoneinfo') ?? '');
  const placed = await devicesByNode(root);
  const domains = nodes.map(({ id, bytes, cpus, hugePages }) => {
    const pages = watermarks.get(id);
    const minFree = pages && pageSize ? exactBytes(Math.min(pages * pageSize, bytes)) : undefined;
    const devices = nodes.length === 1 ? [...placed.values()].flat() : placed.get(id);
    return { id, size: exactBytes(bytes), cpus, minFree, hugePages, devices };
  });
  const rows = nodes.map(({ distances }) => distances);
  return {
    domains,
    pageSize,
    isLinux: true,
    distances: rows.some((row) => row.length > 0) ? { ids, rows } : undefined,
    warnings:
      watermarks.size > 0 && pageSize
        ? []
        : ["The kernel's watermarks cannot be read from /proc, so no domain has a minFree."],
  };
}

function readNode(machine: Machine, id: number): Node {
  const folder = `${NODES}/node${id}`;
  return {
    id,
    bytes: readMemTotal(machine, `${folder}/meminfo`),
    cpus: readCpus(machine, `${folder}/cpulist`),
    distances: numbersIn(machine.read(`${folder}/distance`) ?? ''),
    hugePages: readPools(machine, `${folder}/hugepages`),
  };
}

function readWholeMachine(machine: Machine): Node {
  return {
    id: 0,
    bytes: readMemTotal(machine, 'proc/meminfo'),
    cpus: readCpus(machine, 'sys/devices/system/cpu/online'),
    distances: [],
    hugePages: readPools(machine, 'sys/kernel/mm/hugepages'),
  };
}

function readMemTotal(machine: Machine, path: string): number {
  const kibibytes = /MemTotal:\s+(\d{1,15}) kB/.exec(machine.read(path) ?? '')?.[1];
  if (kibibytes !== undefined) return Number(kibibytes) * 1024;
  const message = `cannot read MemTotal from ${join(machine.root, path)}. Give the topology as a file, such as the output of \`numactl -H\` or \`lstopo --of xml\`.`;
  return fail(message, undefined, 'ENOENT');
}

function readCpus(machine: Machine, path: string): number[] {
  const list = machine.read(path) ?? '';
  return orFail(parseIdList(list.replaceAll('\0', ''), LIMITS.cpuId));
}

/** Node has no `getpagesize`, but the kernel names the page size of each of our mappings. */
function readPageSize(machine: Machine): number | undefined {
  const mappings = machine.read('proc/self/smaps') ?? '';
  const sizes = [...mappings.matchAll(/^KernelPageSize:\s+(\d+) kB/gm)].map((m) => Number(m[1]));
  return sizes.length > 0 ? sizes.reduce((a, b) => Math.min(a, b)) * 1024 : undefined;
}

/** Each node's `min` watermark in pages. An empty zone may show one too, which holds nothing back. */
function sumWatermarks(zoneinfo: string): Map<number, number> {
  const sums = new Map<number, number>();
  for (const zone of zoneinfo.split(/^Node /m).slice(1)) {
    const id = parseInt(zone, 10);
    const min = Number(/^ +min +(\d+)$/m.exec(zone)?.[1] ?? 0);
    const managed = Number(/^ +managed +(\d+)$/m.exec(zone)?.[1] ?? Infinity);
    sums.set(id, (sums.get(id) ?? 0) + Math.min(min, managed));
  }
  return sums;
}
