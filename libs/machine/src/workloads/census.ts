import { basename } from 'node:path';
import type { Machine } from '../confinement/machine.js';
import { CgroupStats } from '../memory/cgroup-stats.js';
import { type Walk, WorkloadTree } from './tree.js';

/** The workloads at one instant. It reports one as absent only if every cgroup could be read. */
export class Census {
  private readonly walk: Walk;
  private readonly isPartial: boolean;

  constructor(machine: Machine) {
    const stats = new CgroupStats(machine);
    this.walk = new WorkloadTree(machine, stats.mount).walk(true);
    this.isPartial =
      this.walk.unreadable.length > 0 || this.walk.all.length === 1 || stats.isContained();
  }

  /** `normalise` converts a workload's name to the form that `workload` is in. */
  mayHave(workload: string, normalise: (name: string) => string): boolean {
    return (
      this.isPartial ||
      this.walk.all.some(({ name }) => normalise(name) === workload) ||
      this.walk.nameless.some(({ identity }) => workload.startsWith(`${identity.kind}:`))
    );
  }

  mayHaveUnit(unit: string): boolean {
    const names = [unit, `_${unit}`];
    return this.isPartial || this.walk.all.some(({ cgroup }) => names.includes(basename(cgroup)));
  }
}
