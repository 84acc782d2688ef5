import type { Walk, Workload, WorkloadTree } from '../workloads/tree.js';
import type { Accounts, OomCounts } from './accounts.js';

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

/**
 * Tells whose the kills are. As a rule, a cgroup's counts include those below it, even after these
 * have gone. Where counts are local, only the host's does.
 */
export class OomWatch {
  private readonly told = new WeakMap<Workload, OomCounts>();
  private readonly localCounts = new WeakMap<Workload, ReadonlyMap<string, OomCounts>>();

  constructor(
    private readonly accounts: Accounts,
    private readonly tree: WorkloadTree,
  ) {}

  /** What is new since the last call. The root cgroup keeps no counts, but the host's serve for it. */
  signs({ root }: Walk, hostKills = 0): OomSign[] {
    const isHost = !this.accounts.isContained();
    return this.signsIn(root, isHost ? { oom: 0, oomKill: hostKills } : this.totalOf(root));
  }

  /** `total` is read before the inner ones, so that a kill in between is not taken for its own. */
  private signsIn(workload: Workload, total: OomCounts | undefined): OomSign[] {
    const signs = workload.inner.flatMap((each) => this.signsIn(each, this.totalOf(each)));
    const told = signs.reduce(add, this.told.get(workload) ?? NONE);
    const own = total ? excess(total, told) : this.newLocalCounts(workload);
    this.told.set(workload, add(told, own));
    if (own.oom + own.oomKill === 0) return signs;

    const ended = total ? this.endedIn(workload).flatMap(innermost) : [];
    const { name, cgroup } = (ended.length === 1 ? ended[0] : undefined) ?? workload;
    const doubt = ended.length > 0 && { ended: ended.map((each) => each.name) };
    return [...signs, { workload: name, cgroup, ...own, ...doubt }];
  }

  /** With those below it. Undefined where counts are local. */
  private totalOf({ cgroup }: Workload): OomCounts | undefined {
    return this.accounts.hasLocalOoms ? undefined : (this.accounts.ooms(cgroup) ?? NONE);
  }

  /** Each cgroup is compared by itself, since one that has gone takes its count out of a sum. */
  private newLocalCounts(workload: Workload): OomCounts {
    const before = this.localCounts.get(workload);
    const now = new Map(
      this.tree.cgroupsOf(workload).map((cgroup) => [cgroup, this.accounts.ooms(cgroup) ?? NONE]),
    );
    this.localCounts.set(workload, now);
    return [...now]
      .map(([cgroup, counts]) => excess(counts, before?.get(cgroup) ?? NONE))
      .reduce(add, NONE);
  }

  /** The ended workloads whose kills are now counted only in this one's total. */
  private endedIn({ ended, inner }: Workload): Workload[] {
    const deeper = this.accounts.hasLocalOoms ? inner.flatMap((each) => this.endedIn(each)) : [];
    return [...ended, ...deeper];
  }
}

/** A slice holds no processes, and what a service started is likelier to be the victim than it. */
function innermost(workload: Workload): Workload[] {
  return workload.inner.length > 0 ? workload.inner.flatMap(innermost) : [workload];
}

function add(a: OomCounts, b: OomCounts): OomCounts {
  return { oom: a.oom + b.oom, oomKill: a.oomKill + b.oomKill };
}

function excess(a: OomCounts, b: OomCounts): OomCounts {
  return { oom: Math.max(0, a.oom - b.oom), oomKill: Math.max(0, a.oomKill - b.oomKill) };
}
