import {
  byDomain,
  distancesOn,
  domainsById,
  domainsOf,
  pagesOn,
  type PoolCounts,
  poolsOf,
} from '@domainset/domain';
import type { Ground } from '../holding/ways.js';
import type { Berth } from './applicant.js';

export function berthOf(granted: PoolCounts, { domains: all, pageSize }: Ground): Berth {
  const domains = domainsOf(byDomain(granted));
  const [first = 0] = domains;
  const distance = distancesOn({ domains: domainsById(all) });
  const withCpus = all.filter(({ cpus }) => cpus.length > 0);
  const own = withCpus.filter(({ id }) => domains.includes(id));
  const nearest = withCpus.toSorted((a, b) => distance(first, a.id) - distance(first, b.id));
  const lenders = own.length > 0 ? own : nearest.slice(0, 1);
  const ordinary = poolsOf(granted)
    .filter((pool) => typeof pool === 'number')
    .reduce((sum, pool) => sum + pagesOn(granted, pool), 0);
  return {
    domains,
    cpus: ascending(lenders.flatMap(({ cpus }) => cpus)),
    reach: ascending([...domains, ...lenders.map(({ id }) => id)]),
    bytes: ordinary > 0 ? ordinary * pageSize : undefined,
  };
}

function ascending(ids: readonly number[]): number[] {
  return [...new Set(ids)].sort((a, b) => a - b);
}
