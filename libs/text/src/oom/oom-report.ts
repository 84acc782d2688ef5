export const OOM_CONSTRAINTS = [
  'CONSTRAINT_NONE',
  'CONSTRAINT_CPUSET',
  'CONSTRAINT_MEMORY_POLICY',
  'CONSTRAINT_MEMCG',
] as const;

/** What ran out: the host, a cpuset's nodes, a policy's nodes, or a cgroup's limit. */
export type OomConstraint = (typeof OOM_CONSTRAINTS)[number];

/**
 * What the kernel said of one kill. It prints less when it is old or has just printed a report,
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
  readonly constraint?: OomConstraint;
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
  readonly limit?: { readonly cgroup?: string; readonly bytes?: number; readonly used?: number };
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
}

export interface OomTask {
  readonly pid: number;
  readonly uid: number;
  readonly process: string;
  /** Resident, on all nodes together. */
  readonly bytes: number;
  readonly oomScoreAdj?: number;
}
