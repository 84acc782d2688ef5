import type { DomainSpec } from '../commands.js';
import type { Domainset } from '../domainset/domainset.js';
import { parseDomainset } from '../domainset/notation.js';
import { LIMITS } from '../limits.js';
import { type Distance, USUAL_DISTANCE } from '../placement/demand.js';
import { isRefusal, mapOrRefuse, type Refusal, refuse, within } from '../refusal.js';
import { formatBytes, formatPages, toPages } from '../values/amount.js';
import { parseIdList } from '../values/id-list.js';
import { parseHugePageSize } from '../values/pool.js';
import { portionToPages } from '../values/portion.js';
import { type DecisionContext, formatHas } from './decision-context.js';
import type { Domain, Host, HugePool, Tenant } from './state.js';

export function domainsById(domains: readonly Domain[]): ReadonlyMap<number, Domain> {
  return new Map(domains.map((domain) => [domain.id, domain]));
}

export function domainsWithMemory(host: Pick<Host, 'domains'>): number[] {
  return [...host.domains.values()].filter(({ pages }) => pages > 0).map(({ id }) => id);
}

/** A function that gives the NUMA distance between two of a host's domains, by their ids. */
export function distancesOn({ domains }: Pick<Host, 'domains'>): Distance {
  let columns: ReadonlyMap<number, number> | undefined;
  return (from, to) => {
    columns ??= new Map([...domains.keys()].map((id, column) => [id, column]));
    return domains.get(from)?.distances?.[columns.get(to) ?? -1] ?? USUAL_DISTANCE(from, to);
  };
}

/** In bytes, in ascending order. */
export function hugePageSizesOn({ domains }: Pick<Host, 'domains'>): number[] {
  const sizes = [...domains.values()].flatMap(({ hugePages = [] }) =>
    hugePages.map(({ size }) => size),
  );
  return [...new Set(sizes)].sort((a, b) => a - b);
}

/** Reads the domainset of a tenant, or of a thread, object or request under the given tenant. */
export function readDomainset(
  host: Pick<Host, 'domains'>,
  text: string,
  under?: Pick<Tenant, 'domainset'>,
  warn?: (caveat: string) => void,
): Domainset | Refusal {
  const parent = under?.domainset ?? { policy: 'first-touch', mask: domainsWithMemory(host) };
  return parseDomainset(text, { parent, domains: host.domains, warn });
}

/** Warnings about a text that `readDomainset` accepts, such as that it repeats a domain. */
export function domainsetCaveats(
  host: Pick<Host, 'domains'>,
  text: string,
  under?: Pick<Tenant, 'domainset'>,
): string[] {
  const caveats: string[] = [];
  const set = readDomainset(host, text, under, (caveat) => caveats.push(caveat));
  return isRefusal(set) ? [] : caveats;
}

/** The domains that a list of specs stands for, in ascending order of id. */
export function readDomains(
  specs: readonly DomainSpec[],
  pageSize: number,
  context: DecisionContext = {},
): Domain[] | Refusal {
  const sorted = specs.toSorted((a, b) => a.id - b.id);
  const twice = sorted.find(({ id }, index) => id === sorted[index + 1]?.id);
  if (twice) return refuse('EINVAL', `Domain ${twice.id} is listed twice. Give each id once.`);
  let cpusLeft = formatHas('boundedExpansion', context) ? LIMITS.cpusListed : Infinity;
  const domains = mapOrRefuse(sorted, (spec) => {
    const domain = readDomain(spec, pageSize, specs.length);
    if (isRefusal(domain)) return within(`domain ${spec.id}`, domain);
    cpusLeft -= domain.cpus.length;
    if (cpusLeft >= 0) return domain;
    return refuse(
      'E2BIG',
      `By domain ${spec.id}, the domains list more than ${LIMITS.cpusListed} CPUs between them, ` +
        'which is the limit. List each CPU only on the domain that it is local to.',
    );
  });
  return isRefusal(domains) || domains.some(({ pages }) => pages > 0)
    ? domains
    : refuse('EINVAL', 'No domain has any memory. Give at least one a size of a page or more.');
}

function readDomain(spec: DomainSpec, pageSize: number, count: number): Domain | Refusal {
  const { id, distances } = spec;
  const pages = toPages(spec.size, pageSize, 'down');
  if (isRefusal(pages)) return within('size', pages);
  const minFree = portionToPages(spec.minFree ?? '0pages', pageSize, pages);
  if (isRefusal(minFree)) return within('minFree', minFree);
  const cpus = parseIdList(spec.cpus ?? '', LIMITS.cpuId);
  if (isRefusal(cpus)) return within('cpus', cpus);
  if (distances && distances.length !== count) {
    return refuse('EINVAL', `distances: give one for each of the ${count} domains, or none.`);
  }
  const pools = readPools(spec, pages, pageSize);
  if (isRefusal(pools)) return pools;
  const devices = spec.devices?.length ? [...new Set(spec.devices)].sort() : undefined;
  return { id, pages, minFree, cpus, distances: distances && [...distances], ...pools, devices };
}

function readPools(
  spec: DomainSpec,
  pages: number,
  pageSize: number,
): Pick<Domain, 'hugePages' | 'systemReserve'> | Refusal {
  const size = (count: number): string => formatPages(count, pageSize);
  const pools = readHugePools(spec.hugePages ?? {}, pageSize);
  if (isRefusal(pools)) return within('hugePages', pools);
  const huge = pools.reduce((sum, pool) => sum + pool.count * (pool.size / pageSize), 0);
  if (huge > pages) {
    return refuse(
      'EINVAL',
      `hugePages: they come to ${size(huge)}, and the domain has only ${size(pages)}. ` +
        'Its size includes its huge pages: raise it, or lower their counts.',
    );
  }
  const reserve = portionToPages(spec.systemReserve ?? '0pages', pageSize, pages - huge);
  if (isRefusal(reserve)) return within('systemReserve', reserve);
  if (reserve > pages - huge) {
    return refuse(
      'EINVAL',
      `systemReserve: ${size(reserve)} is more than the domain's ${size(pages - huge)} of ordinary memory. Reserve less.`,
    );
  }
  return { hugePages: pools.length > 0 ? pools : undefined, systemReserve: reserve || undefined };
}

function readHugePools(
  counts: NonNullable<DomainSpec['hugePages']>,
  pageSize: number,
): HugePool[] | Refusal {
  const pools: HugePool[] = [];
  for (const [text, count] of Object.entries(counts)) {
    const size = parseHugePageSize(text);
    if (isRefusal(size)) return size;
    if (size <= pageSize) {
      return refuse(
        'EINVAL',
        `${formatBytes(size)} is no larger than the host's ordinary pages. Leave it out.`,
      );
    }
    if (pools.some((pool) => pool.size === size)) {
      return refuse('EINVAL', `${formatBytes(size)} is listed twice. Give each size once.`);
    }
    pools.push({ size, count });
  }
  return pools.filter(({ count }) => count > 0).sort((a, b) => a.size - b.size);
}
