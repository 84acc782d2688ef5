import type { Workload } from '../workloads/tree.js';
import type { OomCounts } from './accounts.js';

/** What the OOM killer did in one workload since the sample before. */
export interface OomSign extends OomCounts {
  readonly workload: string;
  readonly cgroup: string;
  /**
   * Workloads that ended meanwhile, and took their own counts with them. If there is one, the sign
   * is given in its name, which is an inference. If several, in that of the workload around them.
   */
  readonly ended?: readonly string[];
}

const NONE: OomCounts = { oom: 0, oomKill: 0 };

/** Tells whose the kills are. A cgroup's counts include those below it, even after these have gone. */
export class OomWatch {
  private readonly told = new WeakMap<Workload, OomCounts>();

  /** What is new since the last call, in this workload and those inside it. */
  signs(workload: Workload, countsOf: (workload: Workload) => OomCounts | undefined): OomSign[] {
    // Read before those inside it, so that a kill between the two readings is not taken for its own.
    const counts = countsOf(workload) ?? NONE;
    const signs = workload.inner.flatMap((each) => this.signs(each, countsOf));
    const told = signs.reduce(add, this.told.get(workload) ?? NONE);
    const own = {
      oom: Math.max(0, counts.oom - told.oom),
      oomKill: Math.max(0, counts.oomKill - told.oomKill),
    };
    this.told.set(workload, add(told, own));
    if (own.oom + own.oomKill === 0) return signs;

    const ended = workload.ended.flatMap(innermost);
    const { name, cgroup } = (ended.length === 1 ? ended[0] : undefined) ?? workload;
    const doubt = ended.length > 0 && { ended: ended.map((each) => each.name) };
    return [...signs, { workload: name, cgroup, ...own, ...doubt }];
  }
}

/** A slice holds no processes, and what a service started is likelier to be the victim than it. */
function innermost(workload: Workload): Workload[] {
  return workload.inner.length > 0 ? workload.inner.flatMap(innermost) : [workload];
}

function add(a: OomCounts, b: OomCounts): OomCounts {
  return { oom: a.oom + b.oom, oomKill: a.oomKill + b.oomKill };
}
