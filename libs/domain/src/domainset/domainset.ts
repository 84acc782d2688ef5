import { LIMITS } from '../limits.js';
import { isRefusal, orThrow, type Refusal, refuse } from '../refusal.js';
import { ascending, formatIdList } from '../values/id-list.js';

/** In the kernel's order: a policy's number in the sysctl form is its index plus one. */
export const POLICIES = ['round-robin', 'first-touch', 'prefer', 'interleave'] as const;

export type Policy = (typeof POLICIES)[number];

export interface DomainsetKey {
  readonly policy: Policy;
  readonly mask: readonly number[];
  /** Ignored unless the policy is `prefer`. */
  readonly prefer?: number;
  /** For `prefer`, when several are preferred. `prefer` is then the lowest of them. */
  readonly preferred?: readonly number[];
  /** For `interleave`: how many stripes in a row each domain takes, by id. The default is 1. */
  readonly weights?: Readonly<Record<number, number>>;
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
  const mask = ascending(key.mask);
  const preferredIds = ascending(preferredDomains(key));
  const weighed = policy === 'interleave' ? key.weights : undefined;
  const normal: DomainsetKey = {
    policy,
    mask: Object.freeze(mask),
    prefer: preferredIds[0],
    ...(preferredIds.length > 1 && { preferred: Object.freeze(preferredIds) }),
    ...(weighed && {
      weights: Object.freeze(Object.fromEntries(mask.map((id) => [id, weighed[id] ?? 1]))),
    }),
  };
  const fault = faultOf(normal);
  if (fault !== undefined) return refuse('EINVAL', fault);

  const text = canonicalText(normal);
  const known = sharedDomainset(text);
  if (known) return known;
  const made = Object.freeze({ ...normal, text }) as Domainset;
  shared.set(text, new WeakRef(made));
  collected.register(made, text);
  return made;
}

export function sharedDomainset(text: string): Domainset | undefined {
  return shared.get(text)?.deref();
}

/** None, unless the policy is `prefer`. */
export function preferredDomains({ policy, prefer, preferred }: DomainsetKey): readonly number[] {
  if (policy !== 'prefer') return [];
  return preferred ?? (prefer === undefined ? [] : [prefer]);
}

function canonicalText(key: DomainsetKey): string {
  const { policy, mask, weights } = key;
  if (weights) return `weighted:${mask.map((id) => `${id}=${weights[id] ?? 1}`).join(',')}`;
  const preferredIds = policy === 'prefer' ? `${formatIdList(preferredDomains(key))}/` : '';
  return `${policy}:${preferredIds}${formatIdList(mask)}`;
}

function faultOf(key: DomainsetKey): string | undefined {
  const { policy, mask, prefer, weights = {} } = key;
  if (!POLICIES.includes(policy)) return `the policy must be one of ${POLICIES.join(', ')}.`;
  if (mask.length === 0) return 'the mask is empty. Name at least one domain that has memory.';
  if (!mask.every((id) => Number.isInteger(id) && id >= 0 && id <= LIMITS.domainId)) {
    return `domain ids run from 0 to ${LIMITS.domainId}.`;
  }
  for (const [id, weight] of Object.entries(weights)) {
    if (Number.isInteger(weight) && weight >= 1 && weight <= LIMITS.weight) continue;
    return `domain ${id} has the weight ${weight}. Give one from 1 to ${LIMITS.weight}, or leave the domain out.`;
  }
  if (policy !== 'prefer') return undefined;
  if (prefer === undefined) return 'prefer needs a domain, as in prefer:1 or prefer:1/0-1.';
  const outside = preferredDomains(key).find((id) => !mask.includes(id));
  return outside === undefined
    ? undefined
    : `the preferred domain ${outside} is outside the mask ${formatIdList(mask)}. Prefer one within it.`;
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

/** Undefined if nothing is left of the mask, or of the preferred domains. */
export function narrowDomainset(set: Domainset, to: readonly number[]): Domainset | undefined {
  const kept = new Set(to);
  const mask = set.mask.filter((id) => kept.has(id));
  if (mask.length === set.mask.length) return set;
  const narrowed = createDomainset({
    ...set,
    mask,
    preferred: set.preferred?.filter((id) => kept.has(id)),
  });
  return isRefusal(narrowed) ? undefined : narrowed;
}
