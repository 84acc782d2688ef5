import { type DomainSpec, exactBytes, orThrow, toPages } from '@domainset/domain';
import type { Topology } from './topology.js';

/** A source that counts in pages of its own size must be restated for a host with another. */
export function domainsFor(topology: Topology, pageSize: number | undefined): DomainSpec[] {
  const { pageSize: own, domains } = topology;
  if (own === undefined || own === pageSize) return domains;
  const inBytes = (amount: string): string =>
    /pages?$/i.test(amount) ? exactBytes(orThrow(toPages(amount, own)) * own) : amount;
  return domains.map(({ size, minFree, ...domain }) => ({
    ...domain,
    size: inBytes(size),
    minFree: minFree && inBytes(minFree),
  }));
}
