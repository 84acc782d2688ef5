import { watch } from 'node:fs';
import { join } from 'node:path';
import type { Machine } from '../confinement/machine.js';
import { workloadAt } from '../workloads/recognise.js';
import type { Walk } from '../workloads/tree.js';

const SLICE = 'system.slice';
const MOST_NAMES = 1_000;

/** Notices the services that begin and end between two samples. A job can fill tmpfs in a second. */
export class ShortLived {
  private readonly names = new Set<string>();

  constructor(machine: Machine, mount: string) {
    try {
      watch(join(machine.root, mount, SLICE), { persistent: false }, (event, name) => {
        if (event === 'rename' && name?.endsWith('.service') && this.names.size < MOST_NAMES)
          this.names.add(name);
      }).on('error', () => undefined);
    } catch {
      // Without systemd there is no such slice, and what a job leaves is not given its name.
    }
  }

  /** The labels of those since the last call that do not run now, by their parent's cgroup. */
  take({ all }: Walk): ReadonlyMap<string, readonly string[]> {
    const cgroups = [...this.names].map((name) => `${SLICE}/${name}`);
    this.names.clear();
    const ended = cgroups.filter((cgroup) => !all.some((each) => each.cgroup === cgroup));
    return new Map([[SLICE, ended.map((cgroup) => workloadAt(cgroup).name)]]);
  }
}
