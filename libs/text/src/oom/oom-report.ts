import type { IncidentFacts, NamedBytes } from '@domainset/domain';

export const OOM_CONSTRAINTS = [
  'CONSTRAINT_NONE',
  'CONSTRAINT_CPUSET',
  'CONSTRAINT_MEMORY_POLICY',
  'CONSTRAINT_MEMCG',
] as const;

/** What ran out: the host, a cpuset's nodes, a policy's nodes, or a cgroup's limit. */
export type OomConstraint = (typeof OOM_CONSTRAINTS)[number];

/** From the lowest addresses up. An allocation may use its highest zone and those before it. */
export const ZONES = ['DMA', 'DMA32', 'Normal', 'HighMem', 'Movable'] as const;

export type ZoneName = (typeof ZONES)[number];

/**
 * What was logged of one kill, or one failed allocation. The kernel prints less when it is old or has just printed a report,
 * and people paste parts, so nearly anything may be absent. Sizes are in bytes.
 */
export interface OomReport {
  /** Where it starts in the input. */
  readonly line: number;
  /** As the log names it. */
  readonly host?: string;
  /** In UTC, as `toISOString` writes it. */
  readonly time?: string;
  /** In seconds. */
  readonly sinceBoot?: number;
  /** Absent if it was Linux's kernel. */
  readonly killer?: IncidentFacts['killer'] | 'FreeBSD';
  /** Absent for a kill. After a `failure`, the caller went without its memory. */
  readonly outcome?: 'panic' | 'failure';
  /** Why, as FreeBSD's kernel words it. */
  readonly reason?: string;
  /** The stall time for which systemd-oomd killed. Percentages are as it wrote them. */
  readonly pressure?: {
    readonly cgroup: string;
    readonly percent: string;
    readonly limit: string;
    readonly lasting: string;
  };
  /** How many systemd-oomd killed. */
  readonly processes?: number;
  readonly constraint?: OomConstraint;
  /** The kernel did not state the constraint. */
  readonly isInferred?: boolean;
  /** Its lines contradict each other, so some are lost or altered. */
  readonly isDamaged?: boolean;
  /** Those that the failed allocation could use: its policy's, or else its cpuset's. */
  readonly nodes: readonly number[];
  /** The victim, as are `pid`, `cgroup` and `resident`. */
  readonly process?: string;
  readonly pid?: number;
  readonly cgroup?: string;
  readonly resident?: { readonly anon: number; readonly file: number; readonly shmem: number };
  /** The rest of a cgroup that has `memory.oom.group` set. */
  readonly alsoKilled: readonly { readonly process: string; readonly pid: number }[];
  readonly trigger?: OomTrigger;
  /** The cgroup whose limit was reached. */
  readonly limit?: OomLimit;
  readonly memory?: OomMemory;
  readonly domains: readonly OomDomain[];
  /** Those that the kernel could have killed. */
  readonly tasks: readonly OomTask[];
  /** What is missing, and what was inferred. */
  readonly warnings: readonly string[];
}

/** The thread whose allocation failed. It need not be the victim. */
export interface OomTrigger {
  readonly process: string;
  readonly pid?: number;
  readonly cpu?: number;
  /** Only the last part of its path. */
  readonly cpuset?: string;
  /** It asked for 2^order adjacent pages. -1 is a kill by SysRq. */
  readonly order?: number;
  readonly highestZone?: ZoneName;
  /** Its pages could be moved later, so it may use the CMA area. */
  readonly isMovable?: boolean;
  /** It could not wait for the kernel to reclaim memory. */
  readonly isAtomic?: boolean;
}

export interface OomUse {
  readonly bytes?: number;
  readonly used?: number;
}

export interface OomLimit extends OomUse {
  readonly cgroup?: string;
  /** cgroup v1's limits on memory plus swap, and on the kernel's memory. */
  readonly withSwap?: OomUse;
  readonly kernel?: OomUse;
  /** cgroup v2's limit on swap alone. */
  readonly swap?: OomUse;
  /** What filled it. `shared` is a part of `file`, and `slab` of `kernel`. */
  readonly held?: Readonly<
    Record<'anon' | 'file' | 'shared' | 'locked' | 'kernel' | 'slab', number>
  >;
}

/** Figures for the whole host. */
export interface OomMemory {
  readonly pageSize?: number;
  readonly bytes?: number;
  /** From a daemon, this is what was available. */
  readonly free?: number;
  /** In HighMem and Movable zones. */
  readonly movableOnly?: number;
  /** Cache that had yet to be written out. */
  readonly dirty?: number;
  readonly pageTables?: number;
  readonly shared?: number;
  readonly slab?: number;
  readonly reclaimableSlab?: number;
  readonly largestSlab?: NamedBytes;
  readonly swap?: OomUse;
}

export interface OomZone {
  readonly name: ZoneName;
  readonly bytes: number;
  readonly free: number;
  /** The parts of `free` that are in the CMA area, and kept for atomic allocations. */
  readonly freeCma: number;
  readonly highAtomic: number;
  /** On the CPUs' own lists, which `free` leaves out. */
  readonly perCpuFree: number;
  readonly minFree: number;
  /** What it keeps from allocations that could use a higher zone, for each such zone. */
  readonly protection: readonly number[];
  readonly anon: number;
  readonly cache: number;
  readonly locked: number;
  /** Its free blocks, smallest first. `types` are the kernel's letters for what they may serve. */
  readonly blocks?: readonly {
    readonly size: number;
    readonly count: number;
    readonly types: string;
  }[];
}

/** Sums over the zones that the report shows of a node. */
export interface OomDomain {
  readonly id: number;
  /** What the kernel manages, huge pages included. */
  readonly bytes: number;
  readonly free: number;
  /** The watermark, below which free memory is kept for the kernel. */
  readonly minFree: number;
  /** Includes shared memory. */
  readonly anon: number;
  readonly cache: number;
  readonly hugePages: readonly { size: number; count: number; used: number }[];
  /** The part of `anon` and of locked memory in tmpfs or shared segments. */
  readonly shared?: number;
  /** Stacks and page tables. */
  readonly kernel?: number;
  readonly zones: readonly OomZone[];
}

export interface OomTask {
  readonly pid: number;
  readonly uid: number;
  readonly process: string;
  /** Resident, on all nodes together. */
  readonly bytes: number;
  readonly swap?: number;
  readonly oomScoreAdj?: number;
}
