import type { Gap, IncidentFacts, Mode, Victim } from '@domainset/domain';
import type { Stamp } from '../explain/explanation.js';
import type { Growth } from '../recording/growth.js';
import type { WorkloadHolding } from '../recording/holdings.js';
import type { DescribedPart } from './describe-parts.js';

/**
 * `limit`: a cgroup's own. `domain`: a cpuset or policy kept it to domains that ran out. `host`: all
 * memory ran out. `zone` and `fragmentation`: there was memory, but not where or how it was needed.
 * `pressure`: tasks stalled. `requested`: by SysRq. `unknown`: the evidence does not settle it.
 */
export type Cause =
  'limit' | 'domain' | 'host' | 'zone' | 'fragmentation' | 'pressure' | 'requested' | 'unknown';

export interface Remedy {
  readonly text: string;
  /** For a root shell on the host. Absent if no one command does it. */
  readonly command?: string;
}

/** Why memory ran out. Sizes are in bytes, and of what ran out unless they say otherwise. */
export interface IncidentStory extends IncidentFacts {
  /** Absent for a kill that is known only from a pasted report. */
  readonly id?: string;
  readonly host: string;
  /** The ledger's revision at the time; -1 if the host was not registered yet. */
  readonly revision: number;
  readonly mode: Mode;
  readonly cause: Cause;
  readonly shortage: Shortage;
  /** What held the memory that ran out, largest first. Hidden from tenants. */
  readonly parts: readonly DescribedPart[];
  /** The later victims of its cascade. */
  readonly followedBy: readonly Victim[];
  /** Absent if nobody can be named, or if a tenant asks and it is not the tenant's own. */
  readonly culprit?: Culprit;
  /** The victim, the culprit and the largest others, largest first. */
  readonly holders: readonly Holder[];
  readonly omittedHolders: number;
  /** The start of the period that each series divides evenly. It ends at the incident. */
  readonly from: string;
  /** The recording's gaps that overlap that period. */
  readonly gaps: readonly Gap[];
  /** Oldest first. */
  readonly decisions: readonly Decision[];
  readonly preventions: readonly Prevention[];
  /** The story in sentences. */
  readonly findings: readonly string[];
  /** What is unknown or only inferred, in sentences. */
  readonly caveats: readonly string[];
}

/** What ran out: some domains, all of them, a pool of huge pages, or a cgroup's limit. */
export interface Shortage {
  readonly kind: 'domains' | 'host' | 'pool' | 'limit';
  /** Empty if it is not confined to any. */
  readonly domains: readonly number[];
  readonly pageSize?: number;
  /** The cgroup whose limit was reached. */
  readonly cgroup?: string;
  /** That limit is `memory.high`, which slows and never kills. */
  readonly isThrottle?: boolean;
  readonly size?: number;
  /** What was left at the last sample, counting cache. Hidden from tenants, like the next two. */
  readonly room?: number;
  /** The peak use in each slice of the period; null where nothing is recorded. */
  readonly series?: readonly (number | null)[];
  /** The other domains, the roomiest first. */
  readonly elsewhere?: readonly { readonly domain: number; readonly room: number }[];
}

export interface Culprit {
  readonly workload: string;
  readonly tenant?: string;
  /** It `took` the last of the room with no grant for it, or `held` most beyond a grant. */
  readonly because: 'took' | 'held';
}

export type Holder = WorkloadHolding & Growth;

/** An event of the ledger that bears on the victim or the culprit. */
export interface Decision extends Stamp {
  readonly kind: 'grant' | 'policy' | 'rule' | 'denial';
  readonly workload?: string;
  readonly text: string;
}

/** A change that would have left room, for the growth that was seen. */
export interface Prevention extends Remedy {
  /**
   * Limit a workload, move it, keep memory from grants, raise a cgroup's limit, delete what was left
   * in tmpfs, resize a pool of huge pages, or tune the kernel.
   */
  readonly kind: 'limit' | 'move' | 'reserve' | 'raise' | 'delete' | 'pool' | 'tune';
  readonly workload?: string;
  /** The limit, what would move or go, the reserve, or the most that the limit could rise by. */
  readonly bytes: number;
  readonly domain?: number;
  /** The room that it would have made. */
  readonly relief: number;
}
