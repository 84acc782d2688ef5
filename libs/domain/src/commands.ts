// Types that several commands share. Each command is declared beside its decider, in host/decide.
import type { Choice, Fallback } from './placement/demand.js';
import type { Amount } from './values/amount.js';

/** Amounts by domain id: `{"0": "8GiB"}`. */
export type AmountsByDomain = Readonly<Record<string, Amount>>;

/** Amounts by pool: `{"0": "8GiB", "0/1GiB": "4GiB"}`. A domain's id stands for its ordinary pool. */
export type AmountsByPool = Readonly<Record<string, Amount>>;

export interface DomainSpec {
  readonly id: number;
  readonly size: Amount;
  /** A list such as `0-3,8`. */
  readonly cpus?: string;
  readonly minFree?: Amount;
  /** One for each domain of the host, in ascending order of id. */
  readonly distances?: readonly number[];
  /** Counts by page size, such as `{"2MiB": 1024}`. They are part of `size`. */
  readonly hugePages?: Readonly<Record<Amount, number>>;
  /** Ordinary memory that is left to the system. */
  readonly systemReserve?: Amount;
  /** What `near:` finds it by, such as `eth0` or `0000:3b:00.0`. */
  readonly devices?: readonly string[];
}

export interface OnHost<Type extends string> {
  readonly type: Type;
  readonly host: string;
  readonly reason?: string;
  readonly requestId?: string;
}

export interface OnTenant<Type extends string> extends OnHost<Type> {
  readonly tenant: string;
}

/** A field that is left out is kept; null clears it. */
export interface QuotaChange {
  readonly limit?: Amount | null;
  readonly domainLimits?: AmountsByPool | null;
  readonly reservations?: AmountsByPool | null;
}

/** What a host's agent does when a workload does not fit, or the ledger does not answer. */
export const MODES = ['watch', 'enforce', 'strict'] as const;

export type Mode = (typeof MODES)[number];

/** What a host's agent may do when memory is about to run out. Each includes those before it. */
export const GUARDS = ['off', 'warn', 'rescue', 'contain'] as const;

export type Guard = (typeof GUARDS)[number];

export const DEFAULT_GUARD: Guard = 'warn';

/** A field that is left out is kept; null clears it. */
export interface SettingsChange {
  readonly fallback?: Fallback;
  /** Seconds after which the oldest waiter blocks later requests for the memory that it needs. */
  readonly patience?: number | null;
  /** New requests are refused. Those already queued are still served. */
  readonly draining?: boolean;
  readonly mode?: Mode;
  readonly guard?: Guard;
}

/** How a request wants to be placed. */
export interface Terms {
  /** Its own policy, within the tenant's partition. */
  readonly domainset?: string;
  /** A page size. Only pools of that size serve it, and its size is rounded up to it. */
  readonly hugePages?: Amount;
  /** It is split evenly, and each part goes whole on a different domain. */
  readonly cells?: number;
  readonly choose?: Choice;
}

export interface WorkloadRule extends Terms {
  /** A workload's name, in which `*` stands for any text: `vm:acme-*`. */
  readonly match: string;
  readonly size?: Amount;
  /** The guard never relocates it. */
  readonly pinned?: boolean;
}

export interface Unmatched {
  readonly tenant: string;
  readonly pattern: string;
}

/**
 * `over-limit`: the kernel would let it take more than its grant. `unprotected`: it has a rule, and
 * is not confined. `outdated`: it is confined, but not as its rule now says.
 */
export const NOTICE_KINDS = ['over-limit', 'unprotected', 'outdated'] as const;

/** Where an agent could not make a running workload agree with the ledger. */
export interface Notice {
  readonly kind: (typeof NOTICE_KINDS)[number];
  readonly tenant: string;
  readonly workload: string;
  readonly message: string;
  /** A command that mends it. */
  readonly remedy?: string;
}
