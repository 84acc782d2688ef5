import { LIMITS } from '../limits.js';
import { isRefusal, orThrow, type Refusal, refuse } from '../refusal.js';
import { formatIdList } from '../values/id-list.js';

/** In the kernel's order: a policy's number in the sysctl form is its index plus one. */
export const POLICIES = ['round-robin', 'first-touch', 'prefer', 'interleave'] as const;

export type Policy = (typeof POLICIES)[number];

export interface DomainsetKey {
  readonly policy: Policy;
  readonly mask: readonly number[];
  /** Ignored unless the policy is `prefer`. */
  readonly prefer?: number;
}

declare const madeByFactory: unique symbol;

/** Immutable and shared: equal keys give the same object, so `===` compares domainsets. */
export interface Domainset extends DomainsetKey {
  /** The canonical spelling, which is also how events refer to it: `prefer:1/0-3`. */
  readonly text: string;
  readonly [madeByFactory]: true;
}

// Held weakly, so that a service does not keep every key that a caller ever tried.
const shared = new Map<string, WeakRef<Domainset>>();
const collected = new FinalizationRegistry<string>((text) => {
  if (!shared.get(text)?.deref()) shared.delete(text);
});

/** domainset_create(9): validates a key and returns the one value that stands for it. */
export function createDomainset(key: DomainsetKey): Domainset | Refusal {
  const { policy } = key;
  const mask = [...new Set(key.mask)].sort((a, b) => a - b);
  const prefer = policy === 'prefer' ? key.prefer : undefined;
  const fault = faultOf({ policy, mask, prefer });
  if (fault !== undefined) return refuse('EINVAL', fault);

  const text = `${policy}:${prefer === undefined ? '' : `${prefer}/`}${formatIdList(mask)}`;
  const known = sharedDomainset(text);
  if (known) return known;
  const made = Object.freeze({ policy, mask: Object.freeze(mask), prefer, text }) as Domainset;
  shared.set(text, new WeakRef(made));
  collected.register(made, text);
  return made;
}

export function sharedDomainset(text: string): Domainset | undefined {
  return shared.get(text)?.deref();
}

function faultOf({ policy, mask, prefer }: DomainsetKey): string | undefined {
  if (!POLICIES.includes(policy)) return `the policy must be one of ${POLICIES.join(', ')}.`;
  if (mask.length === 0) return 'the mask is empty. Name at least one domain that has memory.';
  if (!mask.every((id) => Number.isInteger(id) && id >= 0 && id <= LIMITS.domainId)) {
    return `domain ids run from 0 to ${LIMITS.domainId}.`;
  }
  if (policy !== 'prefer') return undefined;
  if (prefer === undefined) return 'prefer needs a domain, as in prefer:1 or prefer:1/0-1.';
  return mask.includes(prefer)
    ? undefined
    : `the preferred domain ${prefer} is outside the mask ${formatIdList(mask)}. Prefer one within it.`;
}

/** The manual page's predefined sets. `all` is the host's domains. A bad id throws EINVAL. */
export const DOMAINSET = {
  FIXED: (domain: number): Domainset => predefined('round-robin', [domain]),
  FT: (all: readonly number[]): Domainset => predefined('first-touch', all),
  IL: (all: readonly number[]): Domainset => predefined('interleave', all),
  RR: (all: readonly number[]): Domainset => predefined('round-robin', all),
  PREF: (domain: number, all: readonly number[]): Domainset => predefined('prefer', all, domain),
} as const;

function predefined(policy: Policy, mask: readonly number[], prefer?: number): Domainset {
  return orThrow(createDomainset({ policy, mask, prefer }));
}

/** Undefined if nothing is left of the mask, or the preferred domain is lost. */
export function narrowDomainset(set: Domainset, to: readonly number[]): Domainset | undefined {
  const kept = new Set(to);
  const mask = set.mask.filter((id) => kept.has(id));
  if (mask.length === set.mask.length) return set;
  const narrowed = createDomainset({ ...set, mask });
  return isRefusal(narrowed) ? undefined : narrowed;
}
