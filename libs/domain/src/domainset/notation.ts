import { LIMITS } from '../limits.js';
import { isRefusal, orThrow, type Refusal, refuse, within } from '../refusal.js';
import { formatIdList, nameDomains, parseIdList } from '../values/id-list.js';
import { didYouMean, quote } from '../values/text.js';
import { type Landscape, NEAR, readDomainList } from './domain-list.js';
import {
  createDomainset,
  type Domainset,
  type DomainsetKey,
  type Policy,
  preferredDomains,
  sharedDomainset,
} from './domainset.js';
import { parseSysctl } from './sysctl.js';

/** What a text is read against. */
export interface Surroundings {
  /** The tenant's domainset for a thread or object; first-touch over the host for a tenant. */
  readonly parent: DomainsetKey;
  readonly domains: Landscape;
}

/** A canonical text leaves nothing to its surroundings. */
const NOWHERE: Surroundings = { parent: { policy: 'first-touch', mask: [] }, domains: new Map() };

const POLICY_NAMES = new Map<string, Policy | 'fixed' | 'weighted'>([
  ['round-robin', 'round-robin'],
  ['rr', 'round-robin'],
  ['first-touch', 'first-touch'],
  ['ft', 'first-touch'],
  ['interleave', 'interleave'],
  ['il', 'interleave'],
  ['prefer', 'prefer'],
  ['fixed', 'fixed'],
  ['weighted', 'weighted'],
]);

/** Reads any spelling of a domainset, as it applies on one host under one parent. */
export function parseDomainset(text: string, surroundings: Surroundings): Domainset | Refusal {
  const key = read(text.trim().toLowerCase(), surroundings);
  const set = isRefusal(key) ? key : fitted(key, surroundings);
  return isRefusal(set) ? within(`domainset ${quote(text)}`, set) : set;
}

/** The domainset that an event refers to by its canonical text. */
export function domainsetOf(text: string): Domainset {
  return sharedDomainset(text) ?? orThrow(createDomainset(orThrow(read(text, NOWHERE))));
}

/** Whatever a text leaves out comes from the parent. */
function read(text: string, surroundings: Surroundings): DomainsetKey | Refusal {
  const { parent, domains } = surroundings;
  const parts = text.split(':').map((part) => part.trim());
  const [name = '', ...rest] = parts;
  const namesDevice = text.includes(NEAR);
  if (parts.length === 3 && !namesDevice) return parseSysctl(text);
  if (text.startsWith(NEAR) || (rest.length === 0 && /^(all$|main$|far$|\d)/.test(name))) {
    const mask = readDomainList(text, domains, parent.mask);
    return isRefusal(mask) ? mask : { ...parent, mask };
  }

  const policy = parts.length > 3 && !namesDevice ? undefined : POLICY_NAMES.get(name);
  if (policy === undefined) {
    return refuse(
      'EINVAL',
      'write a policy (round-robin, first-touch, prefer, interleave, weighted or fixed) and ' +
        `domains, as in interleave:0-1.${didYouMean(name, POLICY_NAMES.keys())}`,
    );
  }
  const list = rest.length > 0 ? rest.join(':') : undefined;
  if (policy === 'weighted') return readWeights(list ?? '');
  if (policy === 'prefer')
    return list === undefined ? { ...parent, policy } : readPrefer(list, surroundings);
  const mask = readDomainList(list ?? 'all', domains, parent.mask);
  if (isRefusal(mask)) return mask;
  if (policy !== 'fixed') return { policy, mask };
  return mask.length === 1 && (list ?? 'all') !== 'all'
    ? { policy: 'round-robin', mask }
    : refuse('EINVAL', 'fixed takes one domain, as in fixed:2. For several, use round-robin.');
}

function readPrefer(list: string, { parent, domains }: Surroundings): DomainsetKey | Refusal {
  const [favourites = '', fallback = 'all', ...more] = list.split('/').map((part) => part.trim());
  if (favourites === '' || favourites === 'all' || more.length > 0) {
    return refuse(
      'EINVAL',
      'prefer takes the domains to try first, as in prefer:1 or prefer:0-1/0-3.',
    );
  }
  const preferred = readDomainList(favourites, domains, parent.mask);
  if (isRefusal(preferred)) return preferred;
  const mask = readDomainList(fallback, domains, parent.mask);
  return isRefusal(mask) ? mask : { policy: 'prefer', mask, preferred };
}

function readWeights(list: string): DomainsetKey | Refusal {
  const weights: Record<number, number> = {};
  for (const part of list.split(',')) {
    const [, range, weight] = /^(\s*\d[^=]*)=\s*(\d{1,9})\s*$/.exec(part) ?? [];
    if (range === undefined) {
      return refuse('EINVAL', 'give each domain its weight, as in weighted:0=3,2=1.');
    }
    const ids = parseIdList(range, LIMITS.domainId);
    if (isRefusal(ids)) return ids;
    for (const id of ids) {
      if (id in weights) return refuse('EINVAL', `domain ${id} has two weights. Give it one.`);
      weights[id] = Number(weight);
    }
  }
  return { policy: 'interleave', mask: Object.keys(weights).map(Number), weights };
}

/** Checks a key against the host and the parent, and drops the domains that have no memory. */
function fitted(key: DomainsetKey, { parent, domains }: Surroundings): Domainset | Refusal {
  const favourites = preferredDomains(key);
  const unknown = [...key.mask, ...favourites].find((id) => !domains.has(id));
  if (unknown !== undefined) {
    const known = nameDomains([...domains.keys()]);
    return refuse('EINVAL', `the host has no domain ${unknown}. It has ${known}.`);
  }
  const hasMemory = (id: number): boolean => domains.get(id)?.pages !== 0;
  const preferred = favourites.filter(hasMemory);
  if (favourites.length > 0 && preferred.length === 0) {
    const subject = `${nameDomains(favourites)} ${favourites.length === 1 ? 'has' : 'have'}`;
    return refuse('EINVAL', `${subject} no memory. Prefer a domain that has some.`);
  }
  const mask = key.mask.filter(hasMemory);
  const outside = mask.filter((id) => !parent.mask.includes(id));
  if (outside.length > 0) {
    return refuse(
      'EINVAL',
      `the tenant's partition (${formatIdList(parent.mask)}) does not include ` +
        `${nameDomains(outside)}. Stay within it, or widen the tenant's domainset first.`,
    );
  }
  return createDomainset({ ...key, mask, preferred });
}
