import type { Walk, Workload, WorkloadTree } from '../workloads/tree.js';
import type { CgroupStats, OomCounts } from './cgroup-stats.js';

/** What the OOM killer did in one workload since the sample before. */
export interface OomSign extends OomCounts {
  readonly workload: string;
  readonly cgroup: string;
  /**
   * Workloads that ended since the last sample, so that their own counters are gone. If there is
   * one, it is inferred to be the victim. If there are several, their parent workload is named.
   */
  readonly ended?: readonly string[];
}

const NONE: OomCounts = { oom: 0, oomKill: 0 };

/**
 * Attributes OOM kills to workloads. A cgroup's counters normally include its descendants', even
 * after those are removed. Where counters are local, only the host's counter includes them.
 */
export class OomAttributor {
  private readonly reported = new WeakMap<Workload, OomCounts>();
  private readonly localCounts = new WeakMap<Workload, ReadonlyMap<string, OomCounts>>();

  constructor(
    private readonly stats: CgroupStats,
    private readonly tree: WorkloadTree,
  ) {}

  /** The activity since the last call. The root cgroup has no counters, so the host's are used. */
  activity({ root }: Walk, hostKills = 0): OomSign[] {
    const isHost = !this.stats.isContained();
    return this.activityIn(root, isHost ? { oom: 0, oomKill: hostKills } : this.totalOf(root));
  }

  /** `total` is read before the children's, so a kill in between is not blamed on the parent. */
  private activityIn(workload: Workload, total: OomCounts | undefined): OomSign[] {
    const activity = workload.inner.flatMap((each) => this.activityIn(each, this.totalOf(each)));
    const reported = activity.reduce(add, this.reported.get(workload) ?? NONE);
    const own = total ? excess(total, reported) : this.newLocalCounts(workload);
    this.reported.set(workload, add(reported, own));
    if (own.oom + own.oomKill === 0) return activity;

    const ended = total ? this.endedIn(workload).flatMap(innermost) : [];
    const { name, cgroup } = (ended.length === 1 ? ended[0] : undefined) ?? workload;
    const inferred = ended.length > 0 && { ended: ended.map((each) => each.name) };
    return [...activity, { workload: name, cgroup, ...own, ...inferred }];
  }

  /** A workload's counters including its descendants'. Undefined where counters are local. */
  private totalOf({ cgroup }: Workload): OomCounts | undefined {
    return this.stats.hasLocalOoms ? undefined : (this.stats.ooms(cgroup) ?? NONE);
  }

  /** Compares each cgroup separately, because a removed cgroup would lower a sum and hide a kill. */
  private newLocalCounts(workload: Workload): OomCounts {
    const before = this.localCounts.get(workload);
    const now = new Map(
      this.tree.cgroupsOf(workload).map((cgroup) => [cgroup, this.stats.ooms(cgroup) ?? NONE]),
    );
    this.localCounts.set(workload, now);
    return [...now]
      .map(([cgroup, counts]) => excess(counts, before?.get(cgroup) ?? NONE))
      .reduce(add, NONE);
  }

  /** The ended workloads whose kills are now counted only in this one's total. */
  private endedIn({ ended, inner }: Workload): Workload[] {
    const deeper = this.stats.hasLocalOoms ? inner.flatMap((each) => this.endedIn(each)) : [];
    return [...ended, ...deeper];
  }
}

/** The victim is likelier to be in a leaf: slices hold no processes, and services start guests. */
function innermost(workload: Workload): Workload[] {
  return workload.inner.length > 0 ? workload.inner.flatMap(innermost) : [workload];
}

function add(a: OomCounts, b: OomCounts): OomCounts {
  return { oom: a.oom + b.oom, oomKill: a.oomKill + b.oomKill };
}

function excess(a: OomCounts, b: OomCounts): OomCounts {
  return { oom: Math.max(0, a.oom - b.oom), oomKill: Math.max(0, a.oomKill - b.oomKill) };
}
