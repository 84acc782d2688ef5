import { LIMITS } from '../limits.js';
import { isRefusal, orThrow, type Refusal, refuse, within } from '../refusal.js';
import { formatIdList, nameDomains, parseIdList } from '../values/id-list.js';
import { didYouMean, quote } from '../values/text.js';
import { DEVICE_PREFIX } from './devices.js';
import { type PolicyText, readPolicyText, tidy } from './dialects.js';
import {
  type DomainTable,
  isDomainList,
  type ListScope,
  missingDomain,
  readDomainList,
} from './domain-list.js';
import {
  createDomainset,
  type Domainset,
  type DomainsetKey,
  type Policy,
  preferredDomains,
  sharedDomainset,
} from './domainset.js';
import { parseSysctl } from './sysctl.js';

export interface ParseContext {
  /** The tenant's domainset for a thread or object; first-touch over the host for a tenant. */
  readonly parent: DomainsetKey;
  readonly domains: DomainTable;
  /** Called for input that is accepted but may not mean what its writer thinks. */
  readonly warn?: (caveat: string) => void;
}

/** Canonical text names its policy and domains in full, so it needs no parent and no host. */
const NO_CONTEXT: ParseContext = {
  parent: { policy: 'first-touch', mask: [] },
  domains: new Map(),
};

type PolicyKind = Policy | 'fixed' | 'weighted' | 'weighted-interleave';

/** Other names for each policy. Linux's bind and default take the nearest node: first-touch. */
const SPELLINGS: Readonly<Record<PolicyKind, string>> = {
  'round-robin': 'rr',
  'first-touch': 'ft bind membind strict restrictive local localalloc default',
  interleave: 'il',
  prefer: 'preferred prefer-many preferred-many',
  fixed: '',
  weighted: '',
  'weighted-interleave': '',
};

const POLICY_NAMES = new Map(
  Object.entries(SPELLINGS).flatMap(([kind, others]) =>
    [kind, ...(others.match(/\S+/g) ?? [])].map((name) => [name, kind as PolicyKind]),
  ),
);

/** Reads any spelling of a domainset, as it applies on one host under one parent. */
export function parseDomainset(text: string, context: ParseContext): Domainset | Refusal {
  const key = read(tidy(text), context);
  const set = isRefusal(key) ? key : resolveOnHost(key, context);
  return isRefusal(set) ? within(`domainset ${quote(text)}`, set) : set;
}

/** The domainset that an event refers to by its canonical text. */
export function domainsetOf(text: string): Domainset {
  return sharedDomainset(text) ?? orThrow(createDomainset(orThrow(read(text, NO_CONTEXT))));
}

/** Whatever a text leaves out comes from the parent. */
function read(text: string, context: ParseContext): DomainsetKey | Refusal {
  const { parent, domains, warn } = context;
  const scope = { domains, all: parent.mask, warn };
  if (/^[^:=]*:[^:a-z]*:[^:]*$/.test(text) && !DEVICE_PREFIX.test(text)) return parseSysctl(text);
  if (isDomainList(text)) {
    const mask = readDomainList(text, scope);
    return isRefusal(mask) ? mask : { ...parent, mask };
  }
  const policyText = readPolicyText(text);
  if (isRefusal(policyText)) return policyText;
  if (policyText.bindsCpus)
    warn?.('A domainset places memory only, so the CPU binding is left out.');
  return readPolicy(policyText, parent, scope);
}

function readPolicy(
  { name, list }: PolicyText,
  parent: DomainsetKey,
  scope: ListScope,
): DomainsetKey | Refusal {
  const plain = name.replace(/^mpol_|\)/g, '').replace(/[ _(]+/g, '-');
  const policy = POLICY_NAMES.get(plain);
  if (policy === undefined || (list?.includes(':') && !DEVICE_PREFIX.test(list))) {
    return refuse(
      'EINVAL',
      'write a policy (round-robin, first-touch, prefer, interleave, weighted or fixed) and ' +
        `domains, as in interleave:0-1.${policy ? '' : didYouMean(name, POLICY_NAMES.keys())}`,
    );
  }
  if (policy === 'weighted' || (policy === 'weighted-interleave' && list?.includes('='))) {
    return readWeights(list ?? '');
  }
  if (policy === 'prefer')
    return list === undefined ? { ...parent, policy } : readPrefer(list, scope);
  if (list === undefined && /bind$|strict/.test(plain)) {
    return refuse('EINVAL', `${plain} needs its domains, as in ${plain}:0-1.`);
  }
  const mask = readDomainList(list ?? 'all', scope);
  if (isRefusal(mask)) return mask;
  if (policy === 'weighted-interleave') {
    scope.warn?.(
      "Linux keeps the weights apart from the policy, so each is 1 here. Give the machine's, " +
        'as in weighted:0=3,2=1.',
    );
    return { policy: 'interleave', mask, weights: {} };
  }
  if (policy !== 'fixed') return { policy, mask };
  return mask.length === 1 && (list ?? 'all') !== 'all'
    ? { policy: 'round-robin', mask }
    : refuse('EINVAL', 'fixed takes one domain, as in fixed:2. For several, use round-robin.');
}

function readPrefer(list: string, scope: ListScope): DomainsetKey | Refusal {
  const [wanted = '', fallback = 'all', ...more] = list.split('/').map((part) => part.trim());
  if (wanted === '' || wanted === 'all' || more.length > 0) {
    return refuse(
      'EINVAL',
      'prefer takes the domains to try first, as in prefer:1 or prefer:0-1/0-3.',
    );
  }
  const preferred = readDomainList(wanted, scope);
  if (isRefusal(preferred)) return preferred;
  const mask = readDomainList(fallback, scope);
  return isRefusal(mask) ? mask : { policy: 'prefer', mask, preferred };
}

function readWeights(list: string): DomainsetKey | Refusal {
  const weights: Record<number, number> = {};
  for (const part of list.split(/[,;]| (?<==\d+ )(?=\d)/)) {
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
function resolveOnHost(
  key: DomainsetKey,
  { parent, domains, warn }: ParseContext,
): Domainset | Refusal {
  const wanted = preferredDomains(key);
  const missing = missingDomain([...key.mask, ...wanted], domains);
  if (missing) return missing;
  const hasMemory = (id: number): boolean => domains.get(id)?.pages !== 0;
  const preferred = wanted.filter(hasMemory);
  if (wanted.length > 0 && preferred.length === 0) {
    return refuse('EINVAL', `${withoutMemory(wanted)}. Prefer a domain that has some.`);
  }
  const empty = [...new Set([...key.mask, ...wanted])].filter((id) => !hasMemory(id));
  if (empty.length > 0) {
    const dropped = withoutMemory(empty.sort((a, b) => a - b));
    warn?.(`As ${dropped}, the domainset leaves that out, even if memory is added later.`);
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

function withoutMemory(ids: readonly number[]): string {
  return `${nameDomains(ids)} ${ids.length === 1 ? 'has' : 'have'} no memory`;
}
