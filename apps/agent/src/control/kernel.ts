import type { DomainBytes, WorkloadPicture } from '@domainset/domain';
import type {
  Bounds,
  Claims,
  Confinement,
  EndedRun,
  HookConfig,
  HookRequest,
  Kill,
  Leftover,
  ManagerName,
  MemorySample,
  OwnTerms,
  RunName,
  RunningSubject,
  StoredRecord,
  Subject,
  Throttles,
} from '@domainset/machine';

/** All that an agent reads from its machine, and does to it. A simulation has a model in its place. */
export interface Kernel {
  /** Seconds since the boot. */
  uptime(): number;
  sample(): KernelSample;
  /** Far cheaper than a sample, and a little lower. Absent where the domains cannot be read alone. */
  headroom?(): DomainBytes;
  /** Absent if the agent only records. */
  readonly controls?: Controls;
}

export interface KernelSample extends MemorySample {
  readonly kills: readonly Kill[];
  /** Cgroups that are a tenant's whatever the rules say, by their path from the mount. */
  readonly claims: readonly Claims[];
  /** The workloads that a manager recognises. */
  readonly running: readonly FoundWorkload[];
  readonly leftovers: readonly Leftover[];
  readonly movable: readonly number[];
  readonly isPartial: boolean;
  readonly mayBeRunning: (workload: string) => boolean;
}

export interface FoundWorkload extends RunningSubject {
  readonly manager: ManagerName;
  /** That of its row in the picture. */
  readonly name: string;
  /** Of its cgroup. A cgroup that is made again has another. */
  readonly inode: number;
}

export interface Reading extends Pick<WorkloadPicture, 'bytes' | 'hugeBytesBySize'> {
  readonly size: number;
  readonly domains: readonly number[];
  readonly shared: DomainBytes;
}

export interface Controls {
  readonly records: RecordStore;
  connected(): readonly ManagerName[];
  /** The workload that a hook is calling about. */
  identify(request: HookRequest): Subject & { readonly manager: ManagerName };
  /** Answers a hook's question that is about no workload. */
  answer(request: HookRequest): string | undefined;
  /** `age` is in seconds, and `isDirty` says that an agent has set something on it. */
  describe(
    workload: Subject & { readonly manager: ManagerName },
    request?: HookRequest,
  ): Promise<{ terms: OwnTerms; age: number; isDirty: boolean }>;
  /** Undefined if it has ended since the sample. */
  read(workload: FoundWorkload): Reading | undefined;
  endedRuns(runs: readonly RunName[]): EndedRun[];

  prepare(
    record: StoredRecord,
    confinement: Confinement,
    request: HookRequest,
  ): Promise<string | undefined>;
  confine(record: StoredRecord, confinement: Confinement): Promise<void>;
  /** Says so if the workload keeps a setting, which a workload that is starting never does. */
  restore(record: StoredRecord, isRunning: boolean): Promise<string | undefined>;
  /** Absent in a model that has no guard. */
  readonly emergency?: Emergency;
  /** Keeps the tenants' cgroups and the hooks' files equal to the ledger. Gives warnings. */
  maintain(ledger: Maintained): string[];
  /** Resolves when the slow part of `maintain` is done. */
  idle(): Promise<void>;
}

/** What only the guard does. Each takes a cgroup's path. */
export interface Emergency extends Pick<Throttles, 'slow' | 'cap' | 'lift'> {
  redirect(cgroup: string, to: Confinement): Promise<void>;
  /** What the guard must know after a restart. */
  load(): unknown;
  save(memory: object): void;
}

export interface Maintained {
  readonly hooks: HookConfig;
  readonly bounds: ReadonlyMap<string, Bounds>;
  readonly runs: readonly RunName[];
}

export interface RecordStore {
  load(): StoredRecord[];
  has(record: StoredRecord): boolean;
  save(record: StoredRecord): void;
  delete(record: StoredRecord): void;
}
