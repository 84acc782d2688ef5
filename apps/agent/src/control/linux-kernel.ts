import { uptime } from 'node:os';
import { relative } from 'node:path';
import type { DomainBytes } from '@domainset/domain';
import {
  type Claims,
  DaemonLog,
  type DetailedSample,
  KernelLog,
  type Machine,
  type Mapping,
  observe,
  Sampler,
} from '@domainset/machine';
import { stored } from '../decision/workload.js';
import type { AgentLog } from '../log.js';
import type { Kernel, KernelSample } from './kernel.js';
import { type ControlOptions, LinuxControls } from './linux-controls.js';

export interface LinuxOptions {
  /** Existing cgroups to count as tenants'. */
  readonly observe?: readonly Mapping[];
  /** Without this, nothing on the machine is written. */
  readonly control?: ControlOptions;
}

export class LinuxKernel implements Kernel {
  readonly controls?: LinuxControls;
  private readonly sampler: Sampler;
  private readonly logs: readonly (KernelLog | DaemonLog)[];

  constructor(
    private readonly machine: Machine,
    private readonly log: AgentLog,
    private readonly options: LinuxOptions = {},
  ) {
    this.sampler = new Sampler(machine, { watches: true });
    this.logs = [new KernelLog(machine), new DaemonLog(machine)];
    this.controls =
      options.control && new LinuxControls(machine, this.sampler, log, options.control);
  }

  uptime(): number {
    return Number.parseFloat(this.machine.read('proc/uptime') ?? '') || uptime();
  }

  headroom(): DomainBytes {
    return this.sampler.headroom();
  }

  sample(): KernelSample {
    const sample = this.sampler.sample();
    const { picture, ooms, boot, leftovers, movable, isPartial } = sample;
    const claims = [this.controls?.claims(), this.observed()].flatMap((each) => each ?? []);
    const fromMount = (path: string): string => relative(this.machine.cgroupMount, path);
    return {
      picture,
      ooms,
      boot,
      leftovers,
      movable,
      isPartial,
      kills: this.logs.flatMap((log) => log.kills()),
      claims: claims.map((each) => ({
        ...each,
        cgroups: new Map([...each.cgroups].map(([path, tenant]) => [fromMount(path), tenant])),
      })),
      running: this.controls?.recognise(sample) ?? [],
      mayBeRunning: mayBeRunningIn(sample),
    };
  }

  private observed(): Claims | undefined {
    const claims = this.options.observe && observe(this.machine, this.options.observe);
    for (const { tenant, pattern } of claims?.unmatched ?? []) {
      this.log.trouble(
        `No cgroup with a memory.numa_stat matches ${pattern} in ${this.machine.cgroupMount}, so ` +
          `it adds nothing to ${tenant}. "systemd-cgls" lists the cgroups.`,
      );
    }
    return claims;
  }
}

/** A workload whose name could not be read may be any of its kind. */
function mayBeRunningIn({ walk, isPartial }: DetailedSample): (workload: string) => boolean {
  let names: Set<string> | undefined;
  return (workload) => {
    names ??= new Set(walk.all.flatMap(({ name, label }) => [stored(name), stored(label)]));
    return (
      isPartial ||
      names.has(workload) ||
      walk.nameless.some(({ identity }) => workload.startsWith(`${identity.kind}:`))
    );
  };
}
