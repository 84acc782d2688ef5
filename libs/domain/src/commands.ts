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

interface OnHost<Type extends string> {
  readonly type: Type;
  readonly host: string;
  readonly reason?: string;
  readonly requestId?: string;
}

interface OnTenant<Type extends string> extends OnHost<Type> {
  readonly tenant: string;
}

/** A field that is left out is kept; null clears it. */
export interface QuotaChange {
  readonly limit?: Amount | null;
  readonly domainLimits?: AmountsByPool | null;
  readonly reservations?: AmountsByPool | null;
}

/** What a host's agent does about a workload that does not fit, or when the ledger is silent. */
export const MODES = ['watch', 'enforce', 'strict'] as const;

export type Mode = (typeof MODES)[number];

/** A field that is left out is kept; null clears it. */
export interface SettingsChange {
  readonly fallback?: Fallback;
  /** Seconds after which the oldest waiter holds up whatever would take its memory. */
  readonly patience?: number | null;
  /** New requests are refused. Those already queued are still served. */
  readonly draining?: boolean;
  readonly mode?: Mode;
}

export interface ConfigureHost extends OnHost<'ConfigureHost'>, SettingsChange {}

export interface RegisterHost extends OnHost<'RegisterHost'>, SettingsChange {
  readonly pageSize?: number;
  readonly domains: readonly DomainSpec[];
}

export interface UpdateTopology extends OnHost<'UpdateTopology'> {
  readonly domains: readonly DomainSpec[];
}

export type RetireHost = OnHost<'RetireHost'>;

export interface CreateDomainset extends OnHost<'CreateDomainset'> {
  readonly domainset: string;
}

export interface AdmitTenant extends OnTenant<'AdmitTenant'>, QuotaChange {
  readonly domainset?: string;
}

export interface SetQuota extends OnTenant<'SetQuota'>, QuotaChange {}

export type RemoveTenant = OnTenant<'RemoveTenant'>;

export interface CreateThread extends OnTenant<'CreateThread'> {
  readonly thread: string;
  readonly cpu?: number;
  readonly domainset?: string;
}

export interface MoveThread extends OnTenant<'MoveThread'> {
  readonly thread: string;
  readonly cpu: number;
}

export interface RemoveThread extends OnTenant<'RemoveThread'> {
  readonly thread: string;
}

export interface CreateObject extends OnTenant<'CreateObject'> {
  readonly object: string;
  readonly stride?: Amount;
  readonly color?: number;
  readonly domainset?: string;
}

export interface RemoveObject extends OnTenant<'RemoveObject'> {
  readonly object: string;
}

export interface AssignPolicy extends OnTenant<'AssignPolicy'> {
  readonly thread?: string;
  readonly object?: string;
  /** Null inherits again. */
  readonly domainset: string | null;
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

export interface Allocate extends OnTenant<'Allocate'>, Terms {
  readonly size: Amount;
  readonly allocation?: string;
  readonly thread?: string;
  readonly object?: string;
  readonly offset?: Amount;
  readonly cpu?: number;
  /** M_WAITOK: queue the request if it does not fit now. */
  readonly wait?: boolean;
  /** Seconds that it may stay queued. It implies `wait`. */
  readonly timeout?: number;
  /** Makes it a lease, which ends so many seconds after its grant unless it is renewed. */
  readonly ttl?: number;
  /** What it is for, such as `vm:web-1`. */
  readonly workload?: string;
}

export interface Renew extends OnTenant<'Renew'> {
  readonly allocation: string;
  /** Seconds from now. */
  readonly ttl: number;
}

/** Ends the leases and waits whose time is up. Every other command does that first. */
export type Expire = OnHost<'Expire'>;

export interface WorkloadRule extends Terms {
  /** A workload's name, in which `*` stands for any text: `vm:acme-*`. */
  readonly match: string;
  readonly size?: Amount;
}

export interface AssignWorkloads extends OnTenant<'AssignWorkloads'> {
  /** They replace the tenant's rules on this host. */
  readonly rules: readonly WorkloadRule[];
}

/**
 * Records a running workload as an allocation where its memory is, or as one for each page size
 * that it uses. It is a fact and not a request, so it may leave a pool or a tenant over.
 */
export interface AdoptWorkload extends OnTenant<'AdoptWorkload'> {
  readonly workload: string;
  readonly use: AmountsByPool;
  readonly allocation?: string;
}

export interface Free extends OnTenant<'Free'> {
  readonly allocation: string;
  /** From the allocation's start. */
  readonly offset?: Amount;
  readonly size?: Amount;
  /** Only if it has been queued, or held, since this revision or before. */
  readonly asOf?: number;
}

export interface Migrate extends OnTenant<'Migrate'> {
  readonly allocation?: string;
}

/** What the kernel reports, kept beside the ledger. Only `outside` changes decisions. */
export interface RecordUsage extends OnHost<'RecordUsage'> {
  /** By tenant. It replaces the previous observation whole. */
  readonly usage: Readonly<Record<string, AmountsByDomain>>;
  /**
   * Memory that the kernel cannot reclaim and that no grant covers. It lowers room until the next
   * report, and a report without it clears it. `outsideUse` says how it is kept from counting twice.
   */
  readonly outside?: AmountsByPool;
  /** Real use by workload, covered or not. What is not covered must be part of `outside`. */
  readonly workloads?: Readonly<Record<string, AmountsByPool>>;
  /** The observer's patterns that found no cgroup, so that a tenant's use is unknown. */
  readonly unmatched?: readonly Unmatched[];
  /** The observer promises another report within this time. */
  readonly validForSeconds: number;
}

export interface Unmatched {
  readonly tenant: string;
  readonly pattern: string;
}

/** Several commands as one decision: all or none, with the queue tried only after the last. */
export interface Transact extends OnHost<'Transact'> {
  readonly steps: readonly Step[];
}

export type Step =
  | RegisterHost
  | ConfigureHost
  | UpdateTopology
  | RetireHost
  | CreateDomainset
  | AdmitTenant
  | SetQuota
  | RemoveTenant
  | CreateThread
  | MoveThread
  | RemoveThread
  | CreateObject
  | RemoveObject
  | AssignPolicy
  | AssignWorkloads
  | AdoptWorkload
  | Allocate
  | Renew
  | Free;

export type Command = Step | Migrate | Expire | RecordUsage | Transact;

export type CommandType = Command['type'];
