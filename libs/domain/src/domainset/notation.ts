import { LIMITS } from '../limits.js';
import { isRefusal, orThrow, type Refusal, refuse, within } from '../refusal.js';
import { formatIdList, nameDomains, parseIdList } from '../values/id-list.js';
import { didYouMean, quote } from '../values/text.js';
import {
  createDomainset,
  type Domainset,
  type DomainsetKey,
  type Policy,
  sharedDomainset,
} from './domainset.js';
import { parseSysctl } from './sysctl.js';

/** What a text says. Whatever it leaves out comes from the parent. */
type Written = Partial<DomainsetKey>;

/** What a text is read against. */
export interface Surroundings {
  /** The tenant's domainset for a thread or object; first-touch over the host for a tenant. */
  readonly parent: DomainsetKey;
  readonly domains: ReadonlyMap<number, { readonly pages: number }>;
}

const POLICY_NAMES = new Map<string, Policy | 'fixed'>([
  ['round-robin', 'round-robin'],
  ['rr', 'round-robin'],
  ['first-touch', 'first-touch'],
  ['ft', 'first-touch'],
  ['interleave', 'interleave'],
  ['il', 'interleave'],
  ['prefer', 'prefer'],
  ['fixed', 'fixed'],
]);

/** Reads any spelling of a domainset, as it applies on one host under one parent. */
export function parseDomainset(text: string, surroundings: Surroundings): Domainset | Refusal {
  const written = read(text.trim().toLowerCase());
  const set = isRefusal(written) ? written : complete(written, surroundings);
  return isRefusal(set) ? within(`domainset ${quote(text)}`, set) : set;
}

/** The domainset that an event refers to by its canonical text. */
export function domainsetOf(text: string): Domainset {
  const known = sharedDomainset(text);
  if (known) return known;
  const { policy = 'first-touch', mask = [], prefer } = orThrow(read(text));
  return orThrow(createDomainset({ policy, mask, prefer }));
}

function read(text: string): Written | Refusal {
  const parts = text.split(':').map((part) => part.trim());
  const [name = '', list] = parts;
  if (parts.length === 3) return parseSysctl(text);
  if (list === undefined && /^(all$|\d)/.test(name)) return readMask(name);

  const policy = parts.length > 3 ? undefined : POLICY_NAMES.get(name);
  if (policy === undefined) {
    return refuse(
      'EINVAL',
      'write a policy (round-robin, first-touch, prefer, interleave or fixed) and domains, ' +
        `as in interleave:0-1.${didYouMean(name, POLICY_NAMES.keys())}`,
    );
  }
  if (policy === 'fixed') {
    return list !== undefined && /^\d{1,9}$/.test(list)
      ? { policy: 'round-robin', mask: [Number(list)] }
      : refuse('EINVAL', 'fixed takes one domain, as in fixed:2. For several, use round-robin.');
  }
  if (list === undefined) return { policy };
  if (policy === 'prefer') return readPrefer(list);
  const written = readMask(list);
  return isRefusal(written) ? written : { ...written, policy };
}

function readPrefer(list: string): Written | Refusal {
  const match = /^(\d{1,9})\s*(?:\/(.*))?$/.exec(list);
  if (!match) return refuse('EINVAL', 'prefer takes one domain, as in prefer:1 or prefer:1/0-1.');
  const written = readMask(match[2]?.trim() ?? 'all');
  return isRefusal(written) ? written : { ...written, policy: 'prefer', prefer: Number(match[1]) };
}

function readMask(list: string): Written | Refusal {
  if (list === 'all') return {};
  const mask = parseIdList(list, LIMITS.domainId);
  return isRefusal(mask) ? mask : { mask };
}

function complete(written: Written, { parent, domains }: Surroundings): Domainset | Refusal {
  const { policy = parent.policy, mask: listed = parent.mask } = written;
  // Only the sysctl form can say "no preferred domain", and that must not inherit one.
  const preferred = 'prefer' in written ? written.prefer : parent.prefer;
  const prefer = policy === 'prefer' ? preferred : undefined;

  const named = prefer === undefined ? listed : [...listed, prefer];
  const unknown = named.find((id) => !domains.has(id));
  if (unknown !== undefined) {
    const known = nameDomains([...domains.keys()]);
    return refuse('EINVAL', `the host has no domain ${unknown}. It has ${known}.`);
  }
  const hasMemory = (id: number): boolean => domains.get(id)?.pages !== 0;
  if (prefer !== undefined && !hasMemory(prefer)) {
    return refuse('EINVAL', `domain ${prefer} has no memory. Prefer a domain that has some.`);
  }
  const mask = listed.filter(hasMemory);
  const outside = mask.filter((id) => !parent.mask.includes(id));
  if (outside.length > 0) {
    return refuse(
      'EINVAL',
      `the tenant's partition (${formatIdList(parent.mask)}) does not include ` +
        `${nameDomains(outside)}. Stay within it, or widen the tenant's domainset first.`,
    );
  }
  return createDomainset({ policy, mask, prefer });
}
