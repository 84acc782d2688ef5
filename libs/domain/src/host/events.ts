import type { WorkloadRule } from '../commands.js';
import type { Placed } from '../placement/demand.js';
import type { Layout } from '../placement/layout.js';
import type { GuardFinding } from '../recording/guard.js';
import type { PageCounts } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import type { Time } from '../values/time.js';
import type { Allocation, Domain, Observation, Quota, Request, Settings, Waiter } from './state.js';

/** Whose domainset applied: the request's or its object's, else the thread's, else the tenant's. */
export type PolicySource = 'request' | 'object' | 'thread' | 'tenant';

interface OfTenant {
  readonly tenant: string;
}

export interface Grant extends OfTenant, Request, Placed {
  readonly source: PolicySource;
  /** The revision that queued it, if it had to wait. */
  readonly queuedAt?: number;
  /** When its lease ends. */
  readonly expiresAt?: Time;
}

/** Everything that a denial's message is made from. It reveals nothing about other tenants. */
export interface Denial extends OfTenant, Request {
  readonly code: 'EDQUOT' | 'ENOMEM';
  readonly domainset: string;
  readonly source: PolicySource;
  readonly pageSize: number;
  /** It asked to wait but could never fit, so the figures below are ceilings and not room. */
  readonly never: boolean;
  /** The most that would have been granted. */
  readonly available: number;
  /** EDQUOT: the total limit, and the tenant's use. */
  readonly limit?: number;
  readonly used?: number;
  /** ENOMEM: the room in each domain's pool of its page size, and those where the tenant's own limit set it. */
  readonly room?: PageCounts;
  readonly capped?: readonly number[];
  readonly suggestion?: Suggestion;
  /** ENOMEM: it did not ask to wait, and waiting would not have helped. */
  readonly futile?: true;
  /** ENOMEM: by how much outside use lowered the room in each domain. */
  readonly outside?: PageCounts;
  /** ENOMEM: the revision that queued the waiter for which room is being kept. */
  readonly heldUpBy?: number;
  /** ENOMEM: what the mask's domains leave to the system. */
  readonly systemReserve?: number;
  /** ENOMEM: the other page size that has most room for it. */
  readonly otherPool?: OtherPool;
}

export interface OtherPool {
  /** Absent for ordinary memory. */
  readonly hugePages?: number;
  readonly available: number;
}

export interface Suggestion {
  readonly domainset: string;
  /** It reaches outside the tenant's partition. */
  readonly widens: boolean;
}

/** An allocation's pages before and after a change. Its terms are here only if they change too. */
export interface Replacement extends Pick<Request, 'ownDomainset' | 'cells'> {
  readonly allocation: string;
  readonly hugePages?: number;
  /** One for each held range. */
  readonly layouts: readonly Layout[];
  readonly freed: PageCounts;
  readonly placement: PageCounts;
}

export interface Move extends Replacement {
  readonly source: PolicySource;
  readonly cursor: number;
}

/** A resize, or a step of a move. The allocation is renumbered, as one range without holes. */
export type Adjustment = OfTenant &
  Replacement &
  Pick<Allocation, 'pending' | 'stayed' | 'obstacle'>;

/** The data of each type of event, stored permanently. docs/reference/stored-format.md describes it. */
export interface EventData {
  HostRegistered: {
    readonly pageSize: number;
    readonly domains: readonly Domain[];
    /** Absent if they are the defaults. */
    readonly settings?: Settings;
  };
  HostConfigured: Settings;
  TopologyUpdated: { readonly domains: readonly Domain[] };
  HostRetired: Record<string, never>;
  DomainsetCreated: { readonly domainset: string };
  TenantAdmitted: OfTenant & { readonly domainset: string };
  QuotaSet: OfTenant & Quota;
  TenantRemoved: OfTenant;
  ThreadCreated: OfTenant & { readonly thread: string; readonly cpu?: number };
  ThreadMoved: OfTenant & { readonly thread: string; readonly cpu: number };
  ThreadRemoved: OfTenant & { readonly thread: string };
  ObjectCreated: OfTenant & {
    readonly object: string;
    readonly stride: number;
    readonly color: number;
  };
  ObjectRemoved: OfTenant & { readonly object: string };
  PolicyAssigned: OfTenant & {
    readonly thread?: string;
    readonly object?: string;
    readonly domainset: string | null;
    /** Nobody chose this one: it was cut down to fit a narrower tenant or host. */
    readonly narrowed?: true;
  };
  WorkloadsAssigned: OfTenant & { readonly rules: readonly WorkloadRule[] };
  PagesAllocated: Grant;
  LeaseRenewed: OfTenant & {
    readonly allocation: string;
    readonly ttl: number;
    readonly expiresAt: Time;
  };
  AllocationQueued: OfTenant & Omit<Waiter, 'queuedAt'>;
  AllocationDenied: Denial;
  AllocationCancelled: OfTenant & {
    readonly allocation: string;
    /** Its timeout ran out. */
    readonly expired?: true;
  };
  /** The range is in the object's indexes, and may cover pages that were already free. */
  PagesFreed: OfTenant &
    PageRange & {
      readonly allocation: string;
      readonly hugePages?: number;
      readonly freed: PageCounts;
      readonly ended: boolean;
      /** Its lease ran out. */
      readonly expired?: true;
    };
  /** One event for all moves: allocations may swap domains, with no valid state in between. */
  PagesMigrated: OfTenant & {
    readonly freed: PageCounts;
    readonly placement: PageCounts;
    readonly moves: readonly Move[];
  };
  AllocationResized: Adjustment;
  MoveBegun: Adjustment;
  MoveFinished: Adjustment;
  WorkloadAttached: OfTenant & Pick<Request, 'allocation' | 'instance'>;
  GuardActed: { readonly action: GuardFinding; readonly undo?: string };
  UsageObserved: Omit<Observation, 'revision' | 'uncovered'>;
}

export type EventType = keyof EventData;

export type HostEvent<Type extends EventType = EventType> = {
  [Each in Type]: { readonly type: Each; readonly data: EventData[Each] };
}[Type];

export function tenantOf(event: HostEvent): string | undefined {
  return 'tenant' in event.data ? event.data.tenant : undefined;
}

/** The allocations whose pages an event replaces with others. */
export function replacementsIn({ type, data }: HostEvent): readonly Replacement[] {
  if (type === 'PagesMigrated') return data.moves;
  return type === 'AllocationResized' || type === 'MoveBegun' || type === 'MoveFinished'
    ? [data]
    : [];
}

export function allocationsOf(event: HostEvent): string[] {
  if (event.type === 'PagesMigrated') return event.data.moves.map((move) => move.allocation);
  return 'allocation' in event.data ? [event.data.allocation] : [];
}
