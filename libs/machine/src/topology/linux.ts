import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { exactBytes, LIMITS, parseIdList } from '@domainset/domain';
import { fail, type Findings, type FoundPool, numbersIn, orFail } from '@domainset/text';
import { Machine } from '../confinement/machine.js';
import { readPools } from '../memory/domains.js';
import { devicesByNode } from './devices.js';

const NODES = 'sys/devices/system/node';

interface Node {
  readonly id: number;
  readonly bytes: number;
  readonly cpus: readonly number[];
  readonly distances: readonly number[];
  readonly hugePages: readonly FoundPool[];
}

export async function readLinux(root: string): Promise<Findings> {
  const ids = await nodeIds(root);
  const nodes: Node[] = [];
  for (const id of ids) nodes.push(await readNode(root, id));
  if (ids.length === 0) nodes.push(await readWholeMachine(root));

  const pageSize = await readPageSize(root);
  const watermarks = sumWatermarks((await read(root, 'proc/zoneinfo')) ?? '');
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

/** Containers hide or forbid parts of /sys and /proc, so a file may well be unreadable. */
function read(root: string, path: string): Promise<string | undefined> {
  return readFile(join(root, path), 'utf8').catch(() => undefined);
}

async function nodeIds(root: string): Promise<number[]> {
  const names = await readdir(join(root, NODES)).catch(() => []);
  return names
    .filter((name) => /^node\d+$/.test(name))
    .map((name) => Number(name.slice('node'.length)))
    .sort((a, b) => a - b);
}

async function readNode(root: string, id: number): Promise<Node> {
  const folder = `${NODES}/node${id}`;
  return {
    id,
    bytes: await readMemTotal(root, `${folder}/meminfo`),
    cpus: await readCpus(root, `${folder}/cpulist`),
    distances: numbersIn((await read(root, `${folder}/distance`)) ?? ''),
    hugePages: readPools(new Machine(root), `${folder}/hugepages`),
  };
}

async function readWholeMachine(root: string): Promise<Node> {
  return {
    id: 0,
    bytes: await readMemTotal(root, 'proc/meminfo'),
    cpus: await readCpus(root, 'sys/devices/system/cpu/online'),
    distances: [],
    hugePages: readPools(new Machine(root), 'sys/kernel/mm/hugepages'),
  };
}

async function readMemTotal(root: string, path: string): Promise<number> {
  const kibibytes = /MemTotal:\s+(\d{1,15}) kB/.exec((await read(root, path)) ?? '')?.[1];
  if (kibibytes !== undefined) return Number(kibibytes) * 1024;
  const message = `cannot read MemTotal from ${join(root, path)}. Give the topology as a file, such as the output of \`numactl -H\` or \`lstopo --of xml\`.`;
  return fail(message, undefined, 'ENOENT');
}

async function readCpus(root: string, path: string): Promise<number[]> {
  const list = (await read(root, path)) ?? '';
  return orFail(parseIdList(list.replaceAll('\0', ''), LIMITS.cpuId));
}

/** Node has no `getpagesize`, but the kernel names the page size of each of our mappings. */
async function readPageSize(root: string): Promise<number | undefined> {
  const mappings = (await read(root, 'proc/self/smaps')) ?? '';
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
