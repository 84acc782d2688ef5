import type { Guest } from '@domainset/text';
import type { Machine } from '../confinement/machine.js';
import type { Connector } from '../hooks/connector.js';
import type { HostFiles } from '../hooks/host-files.js';
import type { Workload } from '../workloads/tree.js';
import type { Systemd } from './systemd/units.js';

/** Stands for "no limit" where JSON must hold it. */
export const NO_LIMIT = Number.MAX_SAFE_INTEGER;

/** What the kernel is to hold a workload to. What is absent is left as the workload has it. */
export interface Confinement {
  /** Its cpuset. */
  readonly domains?: readonly number[];
  readonly cpus?: readonly number[];
  /** In bytes. */
  readonly limit?: number;
  /** A running process keeps the policy that it started with, whatever this says. */
  readonly policy?: { readonly mode: 'bind' | 'interleave'; readonly domains: readonly number[] };
}

/** What a workload's own configuration says, apart from anything that we have set. */
export interface OwnTerms {
  /** In bytes: its memory limit, or a guest's memory. */
  readonly size?: number;
  readonly domains?: readonly number[];
  /** Present if it chooses its own CPUs, which are then left alone. A list, where that is known. */
  readonly cpus?: string;
  /** The CPUs that it had chosen, before the guard moved it off them. */
  readonly formerCpus?: string;
  /** Its manager can give it a memory policy as it starts. */
  readonly takesPolicy?: boolean;
  readonly hasPolicy?: boolean;
  /** A guest gets no limit, since QEMU's own needs could pass it. */
  readonly guest?: Guest;
  /** It only groups other workloads, and needs no memory of its own. */
  readonly isGroup?: boolean;
  /** Its rule sizes it only if it has no limit of its own. */
  readonly keepsOwnSize?: boolean;
  /** Its manager has chosen its place, so it is recorded there, and nothing is set on it. */
  readonly isPlacedByManager?: boolean;
  /** Why its configuration could not be read. */
  readonly fault?: string;
}

/** A workload as its manager knows it. */
export interface Subject {
  /** What its settings are kept under: a unit's name, a VMID, a container's id. */
  readonly id: string;
  /** Tells one start from the next, if the manager has an id for that. */
  readonly start?: string;
  /** The name that rules and grants know it by. */
  readonly workload: string;
  /** Its path from the cgroup mount, once that is known. */
  readonly cgroup?: string;
  /** It has chosen this in place of its rule's. That may become known only after it was placed. */
  readonly domainset?: string;
}

export type RunningSubject = Subject & { readonly cgroup: string };

/** What a hook sends. deploy/hook.c says what the fields are for each manager. */
export interface HookRequest {
  readonly manager: string;
  readonly action: string;
  readonly id: string;
  readonly body: string;
  readonly start?: string;
}

/** With a doubt, the workload starts unless the mode is strict. `input` is for its manager to read. */
export type HookReply =
  { readonly input?: string } | { readonly refusal: string } | { readonly doubt: string };

/** What a manager that serves a connection needs of the agent. */
export interface AgentAccess {
  ask(request: HookRequest): Promise<HookReply>;
  /** Has the loop run soon. */
  wake(): void;
  info(text: string): void;
  warn(text: string): void;
}

export interface HostAccess {
  readonly machine: Machine;
  readonly files: HostFiles;
  readonly systemd: Systemd;
}

/** All that is particular to one thing that starts workloads. */
export interface Manager {
  /** Installs and removes its hook. */
  readonly connector?: Connector;

  /** The workloads of its own that a cgroup of the machine is, or holds. */
  recognise(host: HostAccess, workload: Workload): RunningSubject[];
  /** `recognise` is called at every look, since its answer for one cgroup can change. */
  readonly isAskedAgain?: boolean;
  /** The workload that its hook is calling about. */
  identify?(host: HostAccess, request: HookRequest): Subject;
  readTerms(host: HostAccess, subject: Subject, request?: HookRequest): Promise<OwnTerms>;
  /** The most that a running workload can hold, in bytes, if that is not its cgroup's limit. */
  readSize?(host: HostAccess, subject: Subject): number | undefined;

  /** Confines a workload whose hook is waiting. Gives what the manager is to read back. */
  setBeforeStart?(host: HostAccess, starting: Starting): Promise<string | undefined>;
  setWhileRunning(host: HostAccess, subject: RunningSubject, to: Confinement): Promise<void>;
  /** Takes back what was set. The workload may have ended. */
  restore(host: HostAccess, subject: Subject, terms: OwnTerms): Promise<void>;
  /** What an operator types to restart it. `name` is the workload's without its kind. */
  restartCommand(name: string, id: string): string;
  /** Answers a hook's question that is about no workload. */
  answer?(request: HookRequest): string | undefined;
  /** In place of a hook, it keeps a connection over which it is called, until the signal. */
  serve?(host: HostAccess, agent: AgentAccess, signal: AbortSignal): Promise<void>;
}

export interface Starting {
  readonly subject: Subject;
  readonly request: HookRequest;
  readonly terms: OwnTerms;
  readonly confinement: Confinement;
}
