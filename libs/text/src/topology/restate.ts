import {
  type Domain,
  type DomainSpec,
  exactBytes,
  formatIdList,
  orThrow,
  toPages,
} from '@domainset/domain';
import { poolsBySize, type Topology } from './topology.js';

/** A source that counts in pages of its own size must be restated for a host with another. */
export function domainsFor(topology: Topology, pageSize: number | undefined): DomainSpec[] {
  const { pageSize: own, domains } = topology;
  if (own === pageSize) return domains;
  const inBytes = (amount: string): string =>
    own && /pages?$/i.test(amount) ? exactBytes(orThrow(toPages(amount, own)) * own) : amount;
  // A pool whose pages are no larger than the host's page size is not a huge pool there.
  const isHuge = ([size]: [string, number]): boolean => orThrow(toPages(size, pageSize ?? 1)) > 1;
  return domains.map(({ size, minFree, systemReserve, hugePages, ...domain }) => ({
    ...domain,
    size: inBytes(size),
    minFree: minFree && inBytes(minFree),
    systemReserve: systemReserve && inBytes(systemReserve),
    hugePages: hugePages && Object.fromEntries(Object.entries(hugePages).filter(isHuge)),
  }));
}

/** Each tool prints only part of a topology, so what it omits keeps its present value. */
export function updatedDomains(
  topology: Topology,
  { pageSize, domains: before }: { pageSize: number; domains: readonly Domain[] },
): DomainSpec[] {
  const domains = domainsFor(topology, pageSize);
  if (topology.format === 'domainset') return domains;
  const omits = (key: keyof DomainSpec): boolean => domains.every((domain) => !domain[key]);
  const idsOf = (list: readonly { id: number }[]): string => list.map(({ id }) => id).join();
  const inPages = (pages = 0): string | undefined => (pages > 0 ? `${pages}pages` : undefined);
  const keeps = {
    cpus: omits('cpus'),
    devices: omits('devices'),
    distances: omits('distances') && idsOf(domains) === idsOf(before),
  };
  return domains.map((domain) => {
    const old = before.find(({ id }) => id === domain.id);
    if (!old) return domain;
    return {
      ...domain,
      minFree: domain.minFree ?? inPages(old.minFree),
      systemReserve: domain.systemReserve ?? inPages(old.systemReserve),
      ...(keeps.cpus && old.cpus.length > 0 && { cpus: formatIdList(old.cpus) }),
      ...(keeps.devices && { devices: old.devices }),
      ...(keeps.distances && { distances: old.distances }),
      ...(!topology.hasAllPools && { hugePages: merged(old, domain) }),
    };
  });
}

function merged(old: Domain, { hugePages }: DomainSpec): DomainSpec['hugePages'] {
  const pools = { ...poolsBySize(old.hugePages), ...hugePages };
  return Object.keys(pools).length > 0 ? pools : undefined;
}
