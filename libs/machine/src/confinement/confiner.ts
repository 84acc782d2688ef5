import { type ChildProcess, spawn } from 'node:child_process';
import { type DomainBytes, type DomainsetKey, type Refusal, RefusalError } from '@domainset/domain';
import type { Bounds } from './subtree.js';

/** What the kernel must be told for it to put a program's memory where the ledger did. */
export interface Plan {
  readonly bytes: number;
  /** Empty for all of them. */
  readonly cpus: readonly number[];
  /** Its mask is all that the program may use. */
  readonly policy: DomainsetKey;
}

/** What a confiner does to carry out a plan. */
export interface Steps {
  readonly cgroup?: string;
  /** The cgroup's files, in the order that they are written. */
  readonly settings?: Readonly<Record<string, string>>;
  readonly command: readonly string[];
  readonly warnings: readonly string[];
}

/** Why the kernel killed for memory: the run passed its size, or there was none to be had. */
export type MemoryKill = 'size' | 'shortage';

export interface Exit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

export interface Started {
  readonly child: ChildProcess;
  readonly exit: Promise<Exit>;
}

/** One run on one kind of kernel. */
export interface Confiner {
  /** What is missing for a run on these domains. It changes nothing. */
  obstacles(domains: readonly number[], cpu?: number): Promise<Refusal[]>;
  /** Empty if every CPU is. */
  usableCpus(): number[];
  /** What the kernel could still give, once other runs have grown to their size. */
  available(): DomainBytes | undefined;
  /** For the run's thread and allocation. */
  chooseName(): string;
  steps(name: string, plan: Plan, program: readonly string[]): Steps;
  /** Readies the run's place, which proves that it may. It can be repeated with new bounds. */
  prepare(name: string, bounds: Bounds): void;
  start(name: string, steps: Steps, environment: NodeJS.ProcessEnv): Promise<Started>;
  /** Lets go of processes that the program has left running, and says whether there are any. */
  leave(name: string): Promise<boolean>;
  /** Ends whatever is left of the run. Once this resolves, its memory is free. */
  finish(name: string): Promise<MemoryKill | undefined>;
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
