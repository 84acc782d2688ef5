import { LIMITS } from '@domainset/domain';
import { select, type XmlElement } from '../files/xml.js';
import type { FoundDomain } from './topology.js';

interface LocatedDevice {
  readonly name: string;
  /** The CPUs of the nearest part of the machine above it, as a mask. */
  readonly cpuset: string;
}

/**
 * hwloc gives far memory the CPUs that are near it. Here a CPU belongs to the lowest domain that
 * lists it, so far memory gives up those that it would take from an ordinary domain.
 */
export function withTiers(domains: readonly (FoundDomain & { isFar: boolean })[]): FoundDomain[] {
  const owners = ownersOfCpus(domains.filter(({ isFar }) => !isFar));
  return domains.map(({ isFar, ...domain }) => ({
    ...domain,
    cpus: domain.cpus.filter((cpu) => !isFar || (owners.get(cpu) ?? -1) < domain.id),
  }));
}

/** A device is on a domain if all the CPUs near it are. */
export function withDevices(domains: readonly FoundDomain[], root: XmlElement): FoundDomain[] {
  const owners = ownersOfCpus(domains);
  const names = new Map(domains.map(({ id }): [number | undefined, string[]] => [id, []]));
  const domainsByCpuset = new Map<string, (number | undefined)[]>();
  for (const { name, cpuset } of devicesBelow(root)) {
    const ids = domainsByCpuset.get(cpuset) ?? [
      ...new Set(bitsOf(cpuset, LIMITS.cpuId)?.map((cpu) => owners.get(cpu))),
    ];
    domainsByCpuset.set(cpuset, ids);
    if (ids.length === 1) names.get(ids[0])?.push(name);
  }
  return domains.map((domain) => ({ ...domain, devices: names.get(domain.id) }));
}

/** PCI functions by address, and what the system calls them, such as `eth0`. */
function devicesBelow(element: XmlElement, above = ''): LocatedDevice[] {
  const { type, name = '', pci_busid: address = '', cpuset = above } = element.attributes;
  const below = select(element, 'object').flatMap((child) => devicesBelow(child, cpuset));
  if (type !== 'PCIDev' && type !== 'OSDev') return below;
  return [{ name: type === 'PCIDev' ? address : name, cpuset }, ...below];
}

function ownersOfCpus(domains: readonly FoundDomain[]): Map<number, number> {
  const descending = domains.toSorted((a, b) => b.id - a.id);
  return new Map(descending.flatMap(({ id, cpus }) => cpus.map((cpu) => [cpu, id] as const)));
}

/** A mask is 32-bit words, the highest first, where a word of zeros may be left empty. */
export function bitsOf(mask: string, highest: number): number[] | undefined {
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
