import type { Amount } from './values/amount.js';

/** Amounts by domain id: `{"0": "8GiB"}`. */
export type AmountsByDomain = Readonly<Record<string, Amount>>;

export interface DomainSpec {
  readonly id: number;
  readonly size: Amount;
  /** A list such as `0-3,8`. */
  readonly cpus?: string;
  readonly minFree?: Amount;
  /** One for each domain of the host, in ascending order of id. */
  readonly distances?: readonly number[];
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
  readonly domainLimits?: AmountsByDomain | null;
  readonly reservations?: AmountsByDomain | null;
}

export interface RegisterHost extends OnHost<'RegisterHost'> {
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

export interface Allocate extends OnTenant<'Allocate'> {
  readonly size: Amount;
  readonly allocation?: string;
  readonly thread?: string;
  readonly object?: string;
  readonly offset?: Amount;
  readonly cpu?: number;
  /** M_WAITOK: queue the request if it does not fit now. */
  readonly wait?: boolean;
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

/** What the kernel reports, kept beside the ledger. It changes no decision. */
export interface RecordUsage extends OnHost<'RecordUsage'> {
  /** By tenant. It replaces the previous observation whole. */
  readonly usage: Readonly<Record<string, AmountsByDomain>>;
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
  | AssignPolicy;

export type Command = Step | Allocate | Free | Migrate | RecordUsage | Transact;

export type CommandType = Command['type'];
