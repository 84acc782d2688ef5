import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  availableBytes,
  type DomainBytes,
  formatIdList,
  isRefusal,
  nameDomains,
  orThrow,
  type Refusal,
  refuse,
} from '@domainset/domain';
import { numactlArguments } from '@domainset/text';
import { idsIn } from '../memory/cgroup-stats.js';
import { movableDomains } from '../memory/domains.js';
import { NEGLIGIBLE_BYTES } from '../memory/leftovers.js';
import { Sampler } from '../memory/sampler.js';
import type { Cgroup } from './cgroup.js';
import type { Confiner, Finished, MemoryKill, Plan, Started, Steps } from './confiner.js';
import { launchGated } from './gate.js';
import type { Machine } from './machine.js';
import { keepAdjustingMemoryHigh, memoryHighFor } from './memory-high.js';
import { RunNames } from './run-names.js';
import type { Bounds, Subtree } from './subtree.js';

const PACKAGES = { numactl: 'numactl', flock: 'util-linux', mkfifo: 'coreutils' } as const;

const PROBE_TIMEOUT_MS = 30_000;
/** Child processes get this long to exit before they count as left running. */
const EXIT_GRACE_MS = 500;

/** A killed run that could use all but this share of its size counts as having exceeded it. */
const SIZE_SLACK = 0.05;

type Tool = keyof typeof PACKAGES;

/** A cgroup under the tenant's for the domains and the size, and numactl for the policy. */
export class LinuxConfiner implements Confiner {
  /** The tenant cgroup's count of OOM events when the run started. */
  private earlierOomEvents = 0;

  constructor(
    private readonly machine: Machine,
    private readonly subtree: Subtree,
    private readonly tenant: string,
  ) {}

  async obstacles(domains: readonly number[], cpu?: number): Promise<Refusal[]> {
    const place =
      this.subtree.check() ??
      this.subtree.checkEntry(this.tenant) ??
      this.checkCpuset(domains, cpu);
    const tools = (Object.keys(PACKAGES) as Tool[]).map((name) => this.tool(name));
    const missing = tools.filter(isRefusal);
    return [place, ...(missing.length > 0 ? missing : [await this.tryPolicy()])].filter(isRefusal);
  }

  usableCpus(): number[] {
    return this.subtree.top.ids('cpuset.cpus.effective');
  }

  available(): DomainBytes {
    const { domains } = new Sampler(this.machine).sample().picture;
    const left = new Map(domains.map((domain) => [domain.id, availableBytes(domain)]));
    const runs = this.subtree.tenants().flatMap((name) => this.subtree.tenant(name).children());
    for (const run of runs.filter((each) => each.isPopulated() && each.memoryMax() < Infinity)) {
      const [ids, held = {}] = [run.ids('cpuset.mems'), run.residentBytes()];
      for (const id of ids) {
        const untouched = Math.max(0, run.memoryMax() / ids.length - (held[id] ?? 0));
        left.set(id, Math.max(0, (left.get(id) ?? 0) - untouched));
      }
    }
    return Object.fromEntries(left);
  }

  movable(): readonly number[] {
    return movableDomains(this.machine);
  }

  chooseName(): string {
    return new RunNames(this.machine, this.subtree.top.path).own();
  }

  steps(name: string, plan: Plan, program: readonly string[]): Steps {
    const numactl = this.tool('numactl');
    const settings = {
      'cpuset.mems': formatIdList(plan.cpuset),
      ...(plan.cpus.length > 0 && { 'cpuset.cpus': formatIdList(plan.cpus) }),
      'memory.max': `${plan.bytes}`,
      'memory.high': memoryHighFor(plan.bytes),
      // With swap, a program past its size would crawl on instead of stopping.
      ...(this.subtree.top.read('memory.swap.max') !== undefined && { 'memory.swap.max': '0' }),
      // Kill all processes together, so that no broken part of the program keeps running.
      'memory.oom.group': '1',
    };
    const policy = numactlArguments(plan.policy);
    const command = [isRefusal(numactl) ? 'numactl' : numactl, ...policy, '--', ...program];
    return { cgroup: this.cgroup(name).path, settings, command, warnings: [] };
  }

  prepare(name: string, bounds: Bounds): void {
    this.subtree.widen(this.tenant, bounds).child(name).create();
  }

  async start(name: string, steps: Steps, environment: NodeJS.ProcessEnv): Promise<Started> {
    const cgroup = this.cgroup(name);
    this.subtree.widen(this.tenant, {
      domains: idsIn(steps.settings?.['cpuset.mems']) ?? [],
      bytes: 0,
    });
    for (const [file, value] of Object.entries(steps.settings ?? {})) cgroup.write(file, value);
    const tools = { flock: orThrow(this.tool('flock')), mkfifo: orThrow(this.tool('mkfifo')) };
    this.earlierOomEvents = oomEvents(this.subtree.tenant(this.tenant));
    const started = await launchGated(tools, steps.command, environment, (pid) =>
      cgroup.write('cgroup.procs', pid),
    );
    void started.exit.then(keepAdjustingMemoryHigh(cgroup));
    return started;
  }

  async leave(name: string): Promise<boolean> {
    const cgroup = this.cgroup(name);
    if (cgroup.isPopulated()) await sleep(EXIT_GRACE_MS);
    if (!cgroup.isPopulated()) return false;
    // No supervisor will remain to adjust `memory.high`.
    cgroup.write('memory.high', 'max');
    return true;
  }

  async finish(name: string): Promise<Finished> {
    const cgroup = this.cgroup(name);
    await cgroup.empty();
    const memoryKill =
      cgroup.count('memory.events', 'oom_kill') > 0 ? this.causeOfKill(cgroup) : undefined;
    // The empty cgroup stays with what it holds in tmpfs, so that the agent can tell when that goes.
    const left = cgroup.count('memory.stat', 'shmem');
    if (left >= NEGLIGIBLE_BYTES) return { memoryKill, leftBytes: left };
    cgroup.remove();
    return { memoryKill, leftBytes: 0 };
  }

  /**
   * The kernel charges an OOM event to the first limit that is reached. If a run's size is all that
   * its tenant has left, the tenant's limit comes first, because earlier runs leave a few pages.
   */
  private causeOfKill(run: Cgroup): MemoryKill {
    if (run.count('memory.events', 'oom') > 0) return 'size';
    const tenant = this.subtree.tenant(this.tenant);
    if (oomEvents(tenant) === this.earlierOomEvents) return 'shortage';
    const others = tenant.unreclaimableBytes() - run.unreclaimableBytes();
    // memory.peak came with Linux 5.19.
    const had = Math.min(tenant.memoryMax() - others, Number(run.read('memory.peak') ?? Infinity));
    return had >= run.memoryMax() * (1 - SIZE_SLACK) ? 'size' : 'shortage';
  }

  private cgroup(name: string): Cgroup {
    return this.subtree.tenant(this.tenant).child(name);
  }

  private tool(name: Tool): string | Refusal {
    return this.machine.findTool(name, `Install the package ${PACKAGES[name]}.`);
  }

  /** The kernel accepts a cpuset that its parent does not allow, and silently uses the parent's. */
  private checkCpuset(domains: readonly number[], cpu: number | undefined): Refusal | undefined {
    const { top } = this.subtree;
    const allowed = top.ids('cpuset.mems.effective');
    const barred = domains.filter((id) => !allowed.includes(id));
    const lack =
      barred.length > 0
        ? nameDomains(barred)
        : cpu !== undefined && !this.usableCpus().includes(cpu) && `CPU ${cpu}`;
    if (!lack) return undefined;
    return refuse('EINVAL', `${top.path} may not use ${lack}. Widen its cpuset, or its parents'.`);
  }

  /** Containers often forbid set_mempolicy(2), and BusyBox's flock has no --no-fork. */
  private async tryPolicy(): Promise<Refusal | undefined> {
    const [flock, numactl] = [orThrow(this.tool('flock')), orThrow(this.tool('numactl'))];
    const args = ['--no-fork', '--shared', '/dev/null', numactl, '--interleave=all', '--'];
    const failure = await failureOf(flock, [...args, flock, '--version']);
    if (failure === undefined) return undefined;
    return refuse(
      'EPERM',
      `A memory policy cannot be set here (${failure}). It takes a kernel with NUMA, ` +
        'the flock of util-linux and, in a container, the capability SYS_NICE.',
    );
  }
}

function oomEvents(cgroup: Cgroup): number {
  return cgroup.count('memory.events.local', 'oom');
}

function failureOf(file: string, args: readonly string[]): Promise<string | undefined> {
  return new Promise((resolve) => {
    execFile(file, args, { timeout: PROBE_TIMEOUT_MS }, (error, _output, errors) =>
      resolve(error ? (errors.trim() || error.message).replace(/\n[^]*/, '') : undefined),
    );
  });
}
