import { join } from 'node:path';
import { countersOf, type DomainCounters, type PoolPicture, RefusalError } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { namesIn, numberAfter } from '../workloads/files.js';
import { idsIn } from './cgroup-stats.js';

export const NODES = 'sys/devices/system/node';

export interface DomainReading extends DomainCounters {
  readonly cpus: readonly number[];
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
  const fields = fieldsIn(machine.read(meminfoPath));
  if (!fields.has('MemTotal')) return undefined;
  return {
    ...place,
    ...countersOf((field) => fields.get(field) ?? 0),
    hugePages: readPools(machine, poolsPath),
  };
}

/** The sizes in a meminfo file, in bytes. */
export function fieldsIn(meminfo = ''): Map<string, number> {
  const fields = new Map<string, number>();
  for (const [, name = '', kibibytes] of meminfo.matchAll(/([\w()]+): +(\d+) kB/g))
    fields.set(name, Number(kibibytes) * 1024);
  return fields;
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

const SPARE = /(?:MemFree|ctive\(file\)|KReclaimable): +(\d+)/g;

/** What is free or can be dropped on a domain. It may be read twenty times a second. */
export function readSpare(machine: Machine, id: number): number {
  const text = machine.read(`${NODES}/node${id}/meminfo`) ?? machine.read('proc/meminfo') ?? '';
  let kibibytes = 0;
  for (const [, figure] of text.matchAll(SPARE)) kibibytes += Number(figure);
  return kibibytes * 1024;
}
