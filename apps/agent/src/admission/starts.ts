import { stored } from './grants.js';

/** A guest with much memory to clear takes long from its hook to its cgroup. */
const GRACE_MS = 120_000;

/** The workloads that a hook has announced, and that may not have a cgroup yet. */
export class Starts {
  private readonly deadlines = new Map<string, number>();

  get isQuiet(): boolean {
    return ![...this.deadlines.keys()].some((workload) => this.has(workload));
  }

  begin(workload: string): void {
    this.deadlines.set(stored(workload), performance.now() + GRACE_MS);
  }

  end(workload: string): void {
    this.deadlines.delete(stored(workload));
  }

  has(workload: string): boolean {
    if ((this.deadlines.get(stored(workload)) ?? 0) < performance.now()) this.end(workload);
    return this.deadlines.has(stored(workload));
  }
}
