import { Map as PersistentMap, Set as PersistentSet } from 'immutable';
import {
  DEFAULT_GUARD,
  type Guard,
  type Mode,
  type Notice,
  type Unmatched,
  type WorkloadRule,
} from '../commands.js';
import type { Domainset } from '../domainset/domainset.js';
import type { Choice, Fallback } from '../placement/demand.js';
import type { Layout } from '../placement/layout.js';
import { NO_PAGES, type PageCounts, type PoolCounts } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import { DEFAULT_PAGE_SIZE } from '../values/page-size.js';
import type { Time } from '../values/time.js';
import type { Claims } from './claims.js';
import { type Indexes, type Need, type Needs, NO_INDEXES, NO_NEEDS } from './indexes.js';

export const MAIN_THREAD = 'main';
const DEFAULT_STRIDE_BYTES = 2 * 1024 * 1024;

/** The aggregate. Every size in it counts pages. */
export interface Host {
  readonly name: string;
  /** The revision of the last event; -1 before the first. */
  readonly revision: number;
  readonly status: 'unregistered' | 'active' | 'retired';
  readonly pageSize: number;
  /** In ascending order of id. */
  readonly domains: ReadonlyMap<number, Domain>;
  readonly settings: Settings;
  /** By domain, whatever the pool. */
  readonly used: PageCounts;
  readonly usedByPool: PoolCounts;
  /** Use that no grant covers: as last reported, less what allocations have covered since. */
  readonly outside: PoolCounts;
  /** The unused part of all reservations, kept so that no decision has to visit every tenant. */
  readonly earmarked: PoolCounts;
  readonly domainsets: PersistentSet<string>;
  readonly tenants: PersistentMap<string, Tenant>;
  readonly tenantsWaiting: PersistentSet<string>;
  readonly needs: Needs;
  readonly indexes: Indexes;
  /** By tenant, for those that have any. */
  readonly rules: PersistentMap<string, readonly WorkloadRule[]>;
  /** Counts objects, anonymous ones included. It is the next default color. */
  readonly objectsMade: number;
  readonly observation?: Observation;
}

export type HostSizes = Pick<Host, 'pageSize' | 'domains'>;

export interface Settings {
  readonly fallback: Fallback;
  /** In seconds. */
  readonly patience?: number;
  readonly draining: boolean;
  readonly mode: Mode;
  /** Absent for the default, so that the events of earlier formats mean the same. */
  readonly guard?: Guard;
}

export function guardOf({ guard }: Pick<Settings, 'guard'>): Guard {
  return guard ?? DEFAULT_GUARD;
}

export interface HugePool {
  /** Of one page, in bytes. */
  readonly size: number;
  readonly count: number;
}

export interface Domain {
  readonly id: number;
  readonly pages: number;
  readonly minFree: number;
  readonly cpus: readonly number[];
  readonly distances?: readonly number[];
  /** Part of `pages`. In ascending order of size, and none is empty. */
  readonly hugePages?: readonly HugePool[];
  readonly systemReserve?: number;
  readonly devices?: readonly string[];
}

export interface Quota {
  readonly limit?: number;
  readonly domainLimits: PoolCounts;
  readonly reservations: PoolCounts;
}

export interface Tenant {
  readonly name: string;
  readonly domainset: Domainset;
  /** The revision that assigned the domainset. */
  readonly assignedAt: number;
  readonly quota: Quota;
  /** By domain, whatever the pool. */
  readonly used: PageCounts;
  readonly usedByPool: PoolCounts;
  readonly threads: PersistentMap<string, Thread>;
  readonly objects: PersistentMap<string, MemoryObject>;
  readonly allocations: PersistentMap<string, Allocation>;
  readonly waiters: PersistentMap<string, Waiter>;
  /** The smallest waiter for each set of pools. If it does not fit, larger ones need no trying. */
  readonly smallestWaits: ReadonlyMap<string, Need>;
  /** Numbers the generated allocation names. */
  readonly requestsMade: number;
}

export interface Cursor {
  /** The domainset that it last ran under. Under another it starts at 0. */
  readonly domainset: string;
  readonly position: number;
}

/** What threads and objects have in common: each may have a domainset, and has a cursor. */
export interface PolicyHolder {
  readonly name: string;
  readonly domainset?: Domainset;
  readonly assignedAt?: number;
  readonly cursor?: Cursor;
}

export interface Thread extends PolicyHolder {
  readonly cpu?: number;
}

export interface MemoryObject extends PolicyHolder {
  readonly stride: number;
  readonly color: number;
  /** The end of the highest range ever granted or queued: the default offset. */
  readonly end: number;
  readonly claims: Claims;
}

/** What a request needs of its mask, besides enough pages. */
export interface Geometry {
  /** The size of its huge pages, in bytes. */
  readonly hugePages?: number;
  readonly cells?: number;
}

/** A range of an object's pages, as it was asked for. */
export interface Request extends PageRange, Geometry {
  readonly allocation: string;
  readonly thread: string;
  /** Absent for an anonymous object, whose color is kept here instead. */
  readonly object?: string;
  readonly color?: number;
  /** Overrides the thread's. */
  readonly cpu?: number;
  /** Its own policy, as it was asked for. The tenant's partition may have narrowed since. */
  readonly ownDomainset?: string;
  readonly choose?: Choice;
  /** For a lease, in seconds. */
  readonly ttl?: number;
  readonly workload?: string;
  /** Why the workload is known to be the tenant's. Absent if the tenant merely claims it. */
  readonly basis?: 'rule' | 'adoption';
  /** The start of the workload that is running on it, as the host's agent knows that start. */
  readonly instance?: string;
}

export interface Waiter extends Request {
  readonly queuedAt: number;
  /** When it was queued. Format 1 did not store this. */
  readonly queuedTime?: Time;
  /** When it stops waiting. */
  readonly expiresAt?: Time;
}

export interface Allocation extends Request {
  readonly grantedAt: number;
  /** When its lease ends. */
  readonly expiresAt?: Time;
  /** The pages that it still holds. */
  readonly placement: PageCounts;
  /** One when granted; a migration makes one for each held range. */
  readonly pieces: readonly Piece[];
  /** The revision that last resized, moved or attached it. */
  readonly changedAt?: number;
  readonly pending?: PendingChange;
  /** The part of `placement` that a move left behind. Its workload can take no more there. */
  readonly stayed?: PageCounts;
  /** Why its last move or resize was not carried out whole. */
  readonly obstacle?: string;
}

/** A move or resize that the host's agent has yet to carry out. Both ends are charged meanwhile. */
export interface PendingChange {
  readonly from: PageCounts;
  readonly to: PageCounts;
  /** For a resize, true. */
  readonly isResize?: true;
  /** The domainset that becomes the allocation's own if it gets there. */
  readonly domainset?: string;
}

export interface Piece {
  readonly layout: Layout;
  readonly held: readonly PageRange[];
}

/** The last report of real use. */
export interface Observation {
  readonly revision: number;
  readonly usage: Readonly<Record<string, PageCounts>>;
  readonly outside?: PoolCounts;
  readonly workloads?: Readonly<Record<string, PoolCounts>>;
  /** Of each workload's use, what its allocations did not cover at that revision. */
  readonly uncovered?: Readonly<Record<string, PoolCounts>>;
  readonly unmatched?: readonly Unmatched[];
  readonly notices?: readonly Notice[];
  readonly validForSeconds: number;
}

export const DEFAULT_SETTINGS: Settings = {
  fallback: 'round-robin',
  draining: false,
  mode: 'watch',
};

export const NO_QUOTA: Quota = { domainLimits: NO_PAGES, reservations: NO_PAGES };

export function unregisteredHost(name: string): Host {
  return {
    name,
    revision: -1,
    status: 'unregistered',
    pageSize: DEFAULT_PAGE_SIZE,
    domains: new Map(),
    settings: DEFAULT_SETTINGS,
    used: NO_PAGES,
    usedByPool: NO_PAGES,
    outside: NO_PAGES,
    earmarked: NO_PAGES,
    domainsets: PersistentSet(),
    tenants: PersistentMap(),
    tenantsWaiting: PersistentSet(),
    needs: NO_NEEDS,
    indexes: NO_INDEXES,
    rules: PersistentMap(),
    objectsMade: 0,
  };
}

export function newTenant(name: string, domainset: Domainset, assignedAt: number): Tenant {
  return {
    name,
    domainset,
    assignedAt,
    quota: NO_QUOTA,
    used: NO_PAGES,
    usedByPool: NO_PAGES,
    threads: PersistentMap<string, Thread>().set(MAIN_THREAD, { name: MAIN_THREAD }),
    objects: PersistentMap(),
    allocations: PersistentMap(),
    waiters: PersistentMap(),
    smallestWaits: new Map(),
    requestsMade: 0,
  };
}

export function heldRanges({ pieces }: Pick<Allocation, 'pieces'>): readonly PageRange[] {
  return pieces.flatMap((piece) => piece.held);
}

export function defaultStride(pageSize: number): number {
  return Math.ceil(DEFAULT_STRIDE_BYTES / pageSize);
}
