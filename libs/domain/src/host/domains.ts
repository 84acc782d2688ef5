import type { DomainSpec } from '../commands.js';
import type { Domainset } from '../domainset/domainset.js';
import { parseDomainset } from '../domainset/notation.js';
import { LIMITS } from '../limits.js';
import { isRefusal, mapOrRefuse, type Refusal, refuse, within } from '../refusal.js';
import { toPages } from '../values/amount.js';
import { parseIdList } from '../values/id-list.js';
import { inForce, type Occasion } from './occasion.js';
import type { Domain, Host, Tenant } from './state.js';

export function domainsById(domains: readonly Domain[]): ReadonlyMap<number, Domain> {
  return new Map(domains.map((domain) => [domain.id, domain]));
}

export function domainsWithMemory(host: Pick<Host, 'domains'>): number[] {
  return [...host.domains.values()].filter(({ pages }) => pages > 0).map(({ id }) => id);
}

/** Reads the domainset of a tenant, or of a thread or object under the given tenant. */
export function readDomainset(
  host: Pick<Host, 'domains'>,
  text: string,
  under?: Pick<Tenant, 'domainset'>,
): Domainset | Refusal {
  const parent = under?.domainset ?? { policy: 'first-touch', mask: domainsWithMemory(host) };
  return parseDomainset(text, { parent, domains: host.domains });
}

/** The domains that a list of specs stands for, in ascending order of id. */
export function readDomains(
  specs: readonly DomainSpec[],
  pageSize: number,
  occasion: Occasion = {},
): Domain[] | Refusal {
  const sorted = specs.toSorted((a, b) => a.id - b.id);
  const twice = sorted.find(({ id }, index) => id === sorted[index + 1]?.id);
  if (twice) return refuse('EINVAL', `Domain ${twice.id} is listed twice. Give each id once.`);
  let cpusLeft = inForce('boundedExpansion', occasion) ? LIMITS.cpusListed : Infinity;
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
  const minFree = toPages(spec.minFree ?? '0pages', pageSize);
  if (isRefusal(minFree)) return within('minFree', minFree);
  const cpus = parseIdList(spec.cpus ?? '', LIMITS.cpuId);
  if (isRefusal(cpus)) return within('cpus', cpus);
  if (distances && distances.length !== count) {
    return refuse('EINVAL', `distances: give one for each of the ${count} domains, or none.`);
  }
  return { id, pages, minFree, cpus, distances: distances && [...distances] };
}
