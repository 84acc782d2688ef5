import { join } from 'node:path';
import { type DomainPicture, pooledBytes, type PoolPicture, RefusalError } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { namesIn, numberAfter } from '../workloads/files.js';
import { idsIn } from './cgroup-stats.js';

export const NODES = 'sys/devices/system/node';

/** A domain as the kernel counts it, before anything is known of who holds it. */
export interface DomainReading {
  readonly id: number;
  readonly cpus: readonly number[];
  readonly bytes: number;
  readonly free: number;
  readonly cache: number;
  readonly kernel: number;
  /** The part of `kernel` that can be reclaimed. */
  readonly kernelReclaimable: number;
  /** The part of `free` that programs cannot have. */
  readonly reserve: number;
  readonly hugePages: readonly PoolPicture[];
  /** All of its memory is in the Movable zone, which the kernel's own allocations cannot use. */
  readonly isMovableOnly?: boolean;
}

/** Adds to `notes` what it could not read. */
export function readDomains(machine: Machine, pageSize: number, notes: string[]): DomainReading[] {
  const zones = readZones(machine);
  return readNodes(machine, notes).map((domain) => {
    const { perCpuFree = 0, reserve = 0 } = zones.get(domain.id) ?? {};
    return {
      ...domain,
      kernel: domain.kernel + perCpuFree * pageSize,
      kernelReclaimable: domain.kernelReclaimable + perCpuFree * pageSize,
      reserve: reserve * pageSize,
      isMovableOnly: isMovableOnly(zones.get(domain.id)),
    };
  });
}

/** A domain's zones, added up. The counts are of pages. */
interface Zones {
  /** On per-CPU free lists, which `MemFree` omits and which can reach gigabytes. */
  perCpuFree: number;
  /** Computed as it is for `MemAvailable`. */
  reserve: number;
  /** Of the zones that have memory. */
  readonly names: string[];
}

function readZones(machine: Machine): Map<number, Zones> {
  const sums = new Map<number, Zones>();
  for (const zone of (machine.read('proc/zoneinfo') ?? '').split(/^Node /m).slice(1)) {
    const id = Number.parseInt(zone, 10);
    const sum = sums.get(id) ?? { perCpuFree: 0, reserve: 0, names: [] };
    if (numberAfter('managed', zone)) sum.names.push(/zone +(\w+)/.exec(zone)?.[1] ?? '');
    for (const [, count] of zone.matchAll(/ count: +(\d+)/g)) sum.perCpuFree += Number(count);
    const protections = /protection: \((.*)\)/.exec(zone)?.[1]?.split(',').map(Number) ?? [];
    const wanted = (numberAfter('high', zone) ?? 0) + Math.max(0, ...protections);
    sum.reserve += Math.min(wanted, numberAfter('managed', zone) ?? 0);
    sums.set(id, sum);
  }
  return sums;
}

export function movableDomains(machine: Machine): number[] {
  return [...readZones(machine)].filter(([, zones]) => isMovableOnly(zones)).map(([id]) => id);
}

function isMovableOnly(zones: Zones | undefined): boolean {
  return zones?.names.join() === 'Movable';
}

export function nodeIds(machine: Machine): number[] {
  return namesIn(machine, NODES)
    .filter((name) => /^node\d+$/.test(name))
    .map((name) => Number(name.slice('node'.length)))
    .sort((a, b) => a - b);
}

/** A kernel without NUMA, or a container without its /sys, shows the machine as one domain. */
function readNodes(machine: Machine, notes: string[]): DomainReading[] {
  const domains = nodeIds(machine).flatMap((id) => {
    const node = `${NODES}/node${id}`;
    const cpus = idsIn(machine.read(`${node}/cpulist`)) ?? [];
    return readDomain(machine, `${node}/meminfo`, `${node}/hugepages`, { id, cpus }) ?? [];
  });
  if (domains.length > 0) return domains;

  const whole = readDomain(machine, 'proc/meminfo', 'sys/kernel/mm/hugepages', { id: 0, cpus: [] });
  if (!whole) {
    throw new RefusalError(
      'ENOENT',
      `Cannot read this machine's memory from ${join(machine.root, NODES)} or ` +
        `${join(machine.root, 'proc/meminfo')}. It takes Linux, with /sys and /proc under --root.`,
    );
  }
  notes.push('The kernel shows no NUMA nodes here, so all memory counts as domain 0.');
  return [whole];
}

function readDomain(
  machine: Machine,
  meminfoPath: string,
  poolsPath: string,
  place: Pick<DomainReading, 'id' | 'cpus'>,
): DomainReading | undefined {
  const meminfo = machine.read(meminfoPath);
  if (numberAfter('MemTotal', meminfo) === undefined) return undefined;
  const sum = (...keys: string[]): number =>
    keys.reduce((total, key) => total + (numberAfter(key, meminfo) ?? 0) * 1024, 0);
  const kernelReclaimable = sum('KReclaimable') || sum('SReclaimable');
  return {
    ...place,
    bytes: sum('MemTotal'),
    free: sum('MemFree'),
    cache: sum(String.raw`Active\(file\)`, String.raw`Inactive\(file\)`),
    kernel: kernelReclaimable + sum('SUnreclaim', 'KernelStack', 'PageTables', 'SecPageTables'),
    kernelReclaimable,
    reserve: 0,
    hugePages: readPools(machine, poolsPath),
  };
}

export function readPools(machine: Machine, folder: string): PoolPicture[] {
  const pools = namesIn(machine, folder).flatMap((name) => {
    const size = Number(/^hugepages-(\d+)kB$/.exec(name)?.[1]) * 1024;
    const count = Number(machine.read(`${folder}/${name}/nr_hugepages`));
    if (!(size > 0 && count > 0)) return [];
    const free = Number(machine.read(`${folder}/${name}/free_hugepages`) ?? count);
    return { size, count, used: Math.max(0, count - free) };
  });
  return pools.sort((a, b) => a.size - b.size);
}

/**
 * The counters are not read at one instant, and a few pages are in two of them. So each part takes
 * at most what those before it have left, and the parts add up to the size.
 */
export function divide(reading: DomainReading, workloads: number): DomainPicture {
  const { id, bytes, hugePages } = reading;
  const ordinary = Math.max(0, bytes - pooledBytes(reading));
  let left = Math.max(0, ordinary - workloads);
  const take = (wanted: number): number => {
    const taken = Math.min(wanted, left);
    left -= taken;
    return taken;
  };
  const [free, cache, kernel] = [take(reading.free), take(reading.cache), take(reading.kernel)];
  const spare = free + cache + Math.min(kernel, reading.kernelReclaimable);
  const unreclaimable = ordinary - Math.max(0, spare - reading.reserve);
  return {
    id,
    bytes,
    workloads,
    cache,
    hugePages,
    kernel,
    unattributed: left,
    free,
    unreclaimable,
  };
}
