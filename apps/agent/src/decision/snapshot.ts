// All that one decision depends on: what is granted, what is set, what is held, and the time.
import type { Granted, OwnerOf, Run, WorkloadAllocation } from '@domainset/analysis';
import type { HostView } from '@domainset/application';
import type {
  DomainBytes,
  ErrorCode,
  Ownership,
  Picture,
  PoolCounts,
  WorkloadRule,
} from '@domainset/domain';
import type { Confinement, EndedRun, Leftover, StoredRecord } from '@domainset/machine';

/** What the ledger says of this host. */
export interface LedgerView extends Granted {
  readonly view: HostView;
  readonly allocations: readonly WorkloadAllocation[];
  readonly runs: readonly Run[];
  readonly ownerOf: OwnerOf;
  readonly ruleFor: (workload: string) => Ownership | undefined;
}

export interface Snapshot {
  /** Seconds since the machine booted. */
  readonly now: number;
  readonly ledger: LedgerView;
  /** Taken after the ledger was read. Each workload in it has its tenant. */
  readonly picture: Picture;
  /** Each tenant's use that is in none of its workloads. */
  readonly unlisted: ReadonlyMap<string, DomainBytes>;
  readonly workloads: readonly TrackedWorkload[];
  readonly leftovers: readonly Leftover[];
  readonly endedRuns: readonly EndedRun[];
  /** The domains that have only a Movable zone. */
  readonly movable: readonly number[];
  /** False only if it is certain that nothing of that name runs. */
  readonly mayBeRunning: (workload: string) => boolean;
  /** Some cgroups could not be read, so a workload that is not seen may still run. */
  readonly isPartial: boolean;
  /** The agent only records. It changes nothing on the machine, and tracks no workload. */
  readonly isPassive: boolean;
  /** With false, memory that no grant covers takes no room in the ledger. */
  readonly reportsOutside: boolean;
}

/** One start of a workload that has a rule or a grant, or that someone has asked about. */
export interface TrackedWorkload {
  readonly record: WorkloadRecord;
  /** `launching`: its hook has been answered, and it has no cgroup yet. */
  readonly phase: 'launching' | 'running' | 'ended';
  /** Present while it runs. */
  readonly kernel?: KernelState;
  /** Who is waiting for an answer about it. */
  readonly call?: Call;
  /** An action on it was under way when the kernel was read, so what was read may be half of it. */
  readonly isBusy: boolean;
  /** "hooks install" has connected its manager. */
  readonly isConnected: boolean;
}

export type Call =
  { readonly kind: 'start' } | { readonly kind: 'move'; readonly to: readonly number[] };

export interface KernelState {
  /** That of its row in the picture. */
  readonly name: string;
  /** The most that it can hold, in bytes: its limit, or a guest's memory. */
  readonly size: number;
  /** Its effective cpuset. */
  readonly domains: readonly number[];
  /** In the host's pages. */
  readonly held: PoolCounts;
  /** The bytes of that in tmpfs or shared segments. */
  readonly shared: DomainBytes;
}

/** What the agent knows of a start that neither the ledger nor the kernel could tell it again. */
export interface WorkloadRecord extends StoredRecord {
  /** The ledger knows this start by it. */
  readonly instance: string;
  readonly startedAt: number;
  /** Of its cgroup, once that has been seen. */
  readonly inode?: number;
  /** Of the cgroup of the start before, which may linger. */
  readonly previousInode?: number;
  /** The policy that has been acted on. A difference from today's is what starts a change. */
  readonly settled?: Policy;
  /** It has been granted memory under this policy, and is yet to be confined to that. */
  readonly grantedFor?: Policy;
  /** What the kernel was last told. A difference from what it shows is somebody else's change. */
  readonly set?: Confinement;
  /** A setting could not be taken back without harm. It goes when the workload ends. */
  readonly hasRemainder?: boolean;
  /** When `set` was handed to its manager, if the kernel has not shown it since. */
  readonly unconfirmedSince?: number;
  /** A change of the kernel that has begun. An agent that finds it after a crash does it again. */
  readonly applying?: Change;
  /** The kernel has every move and resize that was pending at this revision. */
  readonly appliedAt?: number;
  readonly failure?: Failure;
  /** Why it is not as its policy says, where trying again would not help. */
  readonly problem?: Problem;
}

export type RecordPatch = Partial<WorkloadRecord>;

export interface Change {
  readonly confinement: Confinement;
  readonly goal: string;
  readonly then?: RecordPatch;
  /** It only has the manager keep what somebody else has set, so a failure is not undone. */
  readonly isAccepting?: boolean;
  /** Somebody has asked for it over the socket, and is told how it ended. */
  readonly isCalledFor?: boolean;
}

/** What the operator wants for a workload: its rule, if any, and whether that is to be enforced. */
export interface Policy extends Omit<WorkloadRule, 'match'> {
  readonly tenant?: string;
  readonly isEnforced: boolean;
}

export interface Failure {
  /** What was tried, so that something else is not held back. */
  readonly goal: string;
  readonly message: string;
  /** Present if the ledger refused, which it will do again until it changes. */
  readonly code?: ErrorCode;
  readonly revision: number;
  readonly at: number;
}

export interface Problem {
  readonly message: string;
  readonly remedy?: string;
}
