import { Map as PersistentMap, Set as PersistentSet } from 'immutable';
import type { Unmatched } from '../commands.js';
import type { Domainset } from '../domainset/domainset.js';
import type { Layout } from '../placement/layout.js';
import { NO_PAGES, type PageCounts } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import { DEFAULT_PAGE_SIZE } from '../values/page-size.js';
import type { Claims } from './claims.js';
import { type Needs, NO_NEEDS } from './need-index.js';

export const MAIN_THREAD = 'main';
export const DEFAULT_STRIDE_BYTES = 2 * 1024 * 1024;

/** The aggregate. Every size in it counts pages. */
export interface Host {
  readonly name: string;
  /** That of the last event; -1 before the first. */
  readonly revision: number;
  readonly status: 'unregistered' | 'active' | 'retired';
  readonly pageSize: number;
  /** In ascending order of id. */
  readonly domains: ReadonlyMap<number, Domain>;
  readonly used: PageCounts;
  /** The unused part of all reservations, kept so that no decision has to visit every tenant. */
  readonly earmarked: PageCounts;
  readonly domainsets: PersistentSet<string>;
  readonly tenants: PersistentMap<string, Tenant>;
  readonly tenantsWaiting: PersistentSet<string>;
  readonly needs: Needs;
  /** The next default color. */
  readonly objectsMade: number;
  readonly observation?: Observation;
}

export interface Domain {
  readonly id: number;
  readonly pages: number;
  readonly minFree: number;
  readonly cpus: readonly number[];
  readonly distances?: readonly number[];
}

export interface Quota {
  readonly limit?: number;
  readonly domainLimits: PageCounts;
  readonly reservations: PageCounts;
}

export interface Tenant {
  readonly name: string;
  readonly domainset: Domainset;
  /** The revision that assigned the domainset. */
  readonly assignedAt: number;
  readonly quota: Quota;
  readonly used: PageCounts;
  readonly threads: PersistentMap<string, Thread>;
  readonly objects: PersistentMap<string, MemoryObject>;
  readonly allocations: PersistentMap<string, Allocation>;
  readonly waiters: PersistentMap<string, Waiter>;
  /** The smallest waiter under each domainset. If it does not fit, none behind it is tried. */
  readonly smallestWaits: ReadonlyMap<Domainset, number>;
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

/** A range of an object's pages, as it was asked for. */
export interface Request extends PageRange {
  readonly allocation: string;
  readonly thread: string;
  /** Absent for an anonymous object, whose color is kept here instead. */
  readonly object?: string;
  readonly color?: number;
  /** Overrides the thread's. */
  readonly cpu?: number;
}

export interface Waiter extends Request {
  readonly queuedAt: number;
}

export interface Allocation extends Request {
  readonly grantedAt: number;
  /** The pages that it still holds. */
  readonly placement: PageCounts;
  /** One when granted; a migration makes one for each held range. */
  readonly pieces: readonly Piece[];
}

export interface Piece {
  readonly layout: Layout;
  readonly held: readonly PageRange[];
}

/** The last report of real use. */
export interface Observation {
  readonly revision: number;
  readonly usage: Readonly<Record<string, PageCounts>>;
  readonly unmatched?: readonly Unmatched[];
  readonly validForSeconds: number;
}

export const NO_QUOTA: Quota = { domainLimits: NO_PAGES, reservations: NO_PAGES };

export function unregisteredHost(name: string): Host {
  return {
    name,
    revision: -1,
    status: 'unregistered',
    pageSize: DEFAULT_PAGE_SIZE,
    domains: new Map(),
    used: NO_PAGES,
    earmarked: NO_PAGES,
    domainsets: PersistentSet(),
    tenants: PersistentMap(),
    tenantsWaiting: PersistentSet(),
    needs: NO_NEEDS,
    objectsMade: 0,
  };
}

export function heldRanges({ pieces }: Pick<Allocation, 'pieces'>): readonly PageRange[] {
  return pieces.flatMap((piece) => piece.held);
}

export function defaultStride(pageSize: number): number {
  return Math.ceil(DEFAULT_STRIDE_BYTES / pageSize);
}
