import type {
  AssignPolicy,
  Choice,
  Fallback,
  Geometry,
  PageCounts,
  PageRange,
  PolicySource,
  Suggestion,
} from '@domainset/domain';

/** One use of an allocation's name, as of a moment. Sizes count pages. */
export interface Explanation {
  readonly host: string;
  readonly tenant: string;
  readonly allocation: string;
  readonly pageSize: number;
  /** The host's revision at the moment asked about. */
  readonly revision: number;
  readonly status: 'granted' | 'queued' | 'denied' | 'cancelled' | 'freed';
  /** What happened and why, as sentences. */
  readonly findings: readonly string[];
  readonly request: ExplainedRequest;
  readonly policy: ExplainedPolicy;
  /** The revision whose state `policy`, `domains` and `holders` describe. */
  readonly decidedOn: number;
  readonly domains: readonly DomainThen[];
  /** The 20 largest on the domains that ran short, or else on the mask. A tenant sees only itself. */
  readonly holders: readonly HolderThen[];
  /** The 20 largest unused reservations of others, if they hindered it. Hidden from tenants. */
  readonly reservations?: readonly ReservationThen[];
  /** Its grant or, if it was migrated, its latest migration. */
  readonly placing?: Placing;
  /** Why it was denied, or had no room while it waited. */
  readonly shortfall?: Shortfall;
  /** What it holds at the moment asked about, and the part of that outside the partition. */
  readonly held: PageCounts;
  readonly stranded: PageCounts;
  /** When its lease or its wait runs out. */
  readonly expiresAt?: string;
  /** Its first two events and its latest twenty, of `events` in all. */
  readonly life: readonly LifeEvent[];
  readonly events: number;
  /** The revisions that opened the uses of this name before and after this one. */
  readonly previousUse?: number;
  readonly nextUse?: number;
  readonly page?: ExplainedPage;
}

/** When an event happened, who asked for it, and why. */
export interface Stamp {
  readonly revision: number;
  readonly time: string;
  readonly actor: string;
  readonly reason?: string;
}

export interface ExplainedRequest extends PageRange, Stamp, Geometry {
  readonly choose?: Choice;
  readonly ttl?: number;
  readonly workload?: string;
  /** It was recorded where it already ran, and no policy placed it. */
  readonly adopted?: true;
  readonly thread: string;
  readonly object?: string;
  /** The request's own CPU, or else its thread's when it was decided, and that CPU's domain. */
  readonly cpu?: number;
  readonly local?: number;
}

export interface ExplainedPolicy {
  readonly domainset: string;
  readonly source: PolicySource;
  /** The name of that tenant, thread, object or request. */
  readonly owner: string;
  readonly assigned: Stamp;
  /** Nobody chose it: it was cut down to fit a narrower tenant or host. */
  readonly narrowed: boolean;
  /** Of the first page. Absent if that is left to the cursor. */
  readonly firstChoice?: number;
  /** How the host's searches went on from there. */
  readonly fallback: Fallback;
}

/** Its figures are those of its pool of the request's page size. */
export interface DomainThen {
  readonly id: number;
  readonly pages: number;
  readonly minFree: number;
  /** For a tenant, the same as `room`. */
  readonly free: number;
  /** What the tenant could have had of it. */
  readonly room: number;
  /** In use without a grant. Hidden from tenants. */
  readonly outside?: number;
}

export interface HolderThen {
  readonly tenant: string;
  /** In pages of the request's size. */
  readonly used: PageCounts;
  /** Its largest allocation on those domains, and the pages that it had there. */
  readonly largest?: {
    readonly allocation: string;
    readonly pages: number;
    readonly grantedAt: number;
  };
}

export interface ReservationThen {
  readonly tenant: string;
  /** In the pools of the request's page size, by domain. */
  readonly reserved: PageCounts;
  readonly unused: PageCounts;
}

/** A run of pages and where they went. `start` counts from the allocation's first page. */
export interface Stretch {
  readonly start: number;
  readonly pages: number;
  readonly placement: PageCounts;
}

export interface PlacedPhase extends Stretch {
  /** The domains that were acceptable. */
  readonly accepted: readonly number[];
  /** 2 once only low domains were left. */
  readonly search: 1 | 2;
}

export interface TurningPoint {
  /** The first page to find the domain in that state, counted from the allocation's start. */
  readonly page: number;
  readonly domain: number;
  /**
   * `limit` is the tenant's own there; `reserved` is for others, and a tenant sees it as `full`;
   * `kept` is for an older waiter, by the host's patience.
   */
  readonly became: 'low' | 'full' | 'limit' | 'reserved' | 'kept';
  /** The domain was in that state before the first page was placed. */
  readonly already: boolean;
  /** Where the pages from there on went. */
  readonly rest: PageCounts;
}

export interface Placing {
  readonly revision: number;
  readonly migrated: boolean;
  readonly placement: PageCounts;
  /** The pages that missed their first choice. */
  readonly spilled: number;
  /** From 0 to 1. Absent if the request had no CPU. */
  readonly localShare?: number;
  /** The first 256 of each. */
  readonly phases: readonly PlacedPhase[];
  readonly turningPoints: readonly TurningPoint[];
  /** Whether either list was cut short. */
  readonly abridged: boolean;
  /** The whole range in up to 256 even slices. What was freed before a migration is in no domain. */
  readonly strip: readonly Stretch[];
}

export interface Shortfall {
  readonly code: 'EDQUOT' | 'ENOMEM';
  /** The most that would have been granted. */
  readonly available: number;
  /** The request is too large to be granted, however long it waits. */
  readonly neverFits: boolean;
  readonly suggestion?: Suggestion;
  /** For a waiter: commands that would get it served, as a dry run of one Transact showed. */
  readonly remedy?: readonly AssignPolicy[];
  readonly heldUpBy?: HeldUpBy;
}

/** The waiter for which the host's patience kept memory. Another tenant's is not named to a tenant. */
export interface HeldUpBy {
  /** The revision that queued it. */
  readonly revision: number;
  readonly tenant?: string;
  readonly allocation?: string;
  readonly pages?: number;
}

/** `settled` ends a running workload's move or resize, or gives back what it no longer holds. */
type LiveChange = 'resized' | 'moving' | 'settled' | 'attached' | 'detached';

export interface LifeEvent extends Stamp {
  readonly what: Facts['status'] | 'migrated' | 'trimmed' | LiveChange;
  /** Why a move or resize was given up, or was partial. */
  readonly obstacle?: string;
  /** The pages that it placed or freed. For a change that was only begun, those that it aimed at. */
  readonly pages?: PageCounts;
  /** Its lease or its timeout ran out. */
  readonly expired?: true;
}

export interface ExplainedPage {
  /** From the allocation's start. */
  readonly index: number;
  /** Absent if it was never placed, or was freed before a migration. */
  readonly domain?: number;
  readonly firstChoice?: number;
  readonly held: boolean;
}

export type Facts = Omit<Explanation, 'findings'>;
