import { type ChildProcess, spawn } from 'node:child_process';
import { type DomainBytes, type DomainsetKey, type Refusal, RefusalError } from '@domainset/domain';
import type { Bounds } from './subtree.js';

/** The settings that make the kernel put a program's memory where the ledger granted it. */
export interface Plan {
  readonly bytes: number;
  /** Empty means all CPUs. */
  readonly cpus: readonly number[];
  /** Its mask is all that the program may use. */
  readonly policy: DomainsetKey;
  /** The mask, and for a mask of movable memory also a domain for the kernel's own pages. */
  readonly cpuset: readonly number[];
}

/** What a confiner does to carry out a plan. */
export interface Steps {
  readonly cgroup?: string;
  /** The cgroup's files, in the order that they are written. */
  readonly settings?: Readonly<Record<string, string>>;
  readonly command: readonly string[];
  readonly warnings: readonly string[];
}

/** Why the kernel killed a run: it exceeded its own size, or memory ran out around it. */
export type MemoryKill = 'size' | 'shortage';

export interface Finished {
  readonly memoryKill?: MemoryKill;
  readonly leftBytes: number;
}

export interface Exit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

export interface Started {
  readonly child: ChildProcess;
  readonly exit: Promise<Exit>;
}

/** Confines one run. There is an implementation for each operating system. */
export interface Confiner {
  /** The unmet requirements for a run on these domains. It changes nothing. */
  obstacles(domains: readonly number[], cpu?: number): Promise<Refusal[]>;
  /** Empty means that all CPUs are usable. */
  usableCpus(): number[];
  /** What the kernel could still give, once other runs have grown to their size. */
  available(): DomainBytes | undefined;
  /** The domains that have only a Movable zone. */
  movable(): readonly number[];
  /** The name of the run's thread and allocation in the ledger. */
  chooseName(): string;
  steps(name: string, plan: Plan, program: readonly string[]): Steps;
  /** Creates the run's cgroup, which also tests permissions. It can be repeated with new bounds. */
  prepare(name: string, bounds: Bounds): void;
  start(name: string, steps: Steps, environment: NodeJS.ProcessEnv): Promise<Started>;
  /** Stops supervising processes that the program left running, and returns whether there are any. */
  leave(name: string): Promise<boolean>;
  /** Ends whatever is left of the run. Its memory is then free, but for what it left in tmpfs. */
  finish(name: string): Promise<Finished>;
}

/** Starts a program with our standard streams, and with no shell. */
export function launch(
  [file = '', ...args]: readonly string[],
  env: NodeJS.ProcessEnv,
): Promise<Started> {
  return new Promise<Started>((resolve, reject) => {
    const child = spawn(file, args, { stdio: 'inherit', env });
    const exit = new Promise<Exit>((done) =>
      child.on('exit', (code, signal) => done({ code, signal })),
    );
    child.on('spawn', () => resolve({ child, exit })).on('error', reject);
  }).catch((error: unknown) => {
    throw new RefusalError('EIO', `Cannot start ${file}: ${(error as Error).message}.`);
  });
}
