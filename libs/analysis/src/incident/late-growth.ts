import {
  type Host,
  ownerOfWorkload,
  type Picture,
  sumOf,
  totalPages,
  type Victim,
  type WorkloadPicture,
} from '@domainset/domain';
import type { OomReport } from '@domainset/text';
import type { TimedPicture } from '../recording/visitor.js';
import { isWithin, relative, type ShortageMeter } from './shortage-meter.js';

/** What a workload took after the last sample. */
export interface LateGrowth {
  readonly workload: WorkloadPicture;
  readonly bytes: number;
}

/** Smaller growth is noise, from comparing a process's resident size with a cgroup's counters. */
const LEAST_LATE_SHARE = 0.01;

/** The innermost workload that contains a cgroup. Processes may run in cgroups below their own. */
export function workloadOfCgroup(picture: Picture, cgroup: string): WorkloadPicture | undefined {
  return picture.workloads
    .filter((each) => isWithin(relative(cgroup), each.cgroup))
    .sort((a, b) => b.cgroup.length - a.cgroup.length)[0];
}

/** Kill times are imprecise, so drop the last picture if the victim has already shrunk in it. */
export function beforeTheKill(
  timeline: readonly TimedPicture[],
  victim: Victim | undefined,
): TimedPicture[] {
  const [before, last] = timeline.filter(({ picture }) => picture).slice(-2);
  const heldIn = (entry?: TimedPicture): number =>
    totalPages(
      entry?.picture?.workloads.find(({ workload }) => workload === victim?.workload)?.bytes ?? {},
    );
  return timeline.filter((entry) => entry !== last || heldIn(last) >= heldIn(before) / 2);
}

/**
 * A process can fill a domain between two samples. This infers such growth from the sizes that the
 * kernel reported for the victim and for the process whose allocation failed.
 */
export function lateGrowthOf(
  { trigger, tasks, resident, pid }: OomReport,
  victim: Victim | undefined,
  { last, host, meter }: { last: Picture; host: Host; meter: ShortageMeter },
): LateGrowth[] {
  const known = (workload: string, cgroup = ''): WorkloadPicture =>
    last.workloads.find((each) => each.workload === workload) ?? {
      workload,
      cgroup,
      bytes: {},
      hugeBytes: {},
      tenant:
        (workload === victim?.workload ? victim.tenant : undefined) ??
        ownerOfWorkload(host.rules, workload)?.tenant,
    };
  const killed = victim?.workload === undefined ? undefined : known(victim.workload, victim.cgroup);
  // The report names only the last part of the allocating process's cgroup, which is ambiguous.
  const { cpuset = '' } = trigger ?? {};
  const named = last.workloads.filter(({ cgroup }) => cgroup.split('/').at(-1) === cpuset);
  const unit = cpuset.endsWith('.service') ? known(`unit:${cpuset}`) : undefined;
  const asker = named.length === 1 ? named[0] : unit;
  const sizes = [
    [
      asker === killed || trigger?.pid === pid ? undefined : asker,
      tasks.find((task) => task.pid === trigger?.pid)?.bytes,
    ],
    [killed, resident && resident.anon + resident.shmem],
  ] as const;

  let room = meter.room(last);
  return sizes.flatMap(([workload, size = 0]) => {
    if (!workload || !meter.concerns(workload)) return [];
    const bytes = Math.min(room, size - totalPages(workload.bytes));
    if (bytes <= LEAST_LATE_SHARE * meter.size(last)) return [];
    room -= bytes;
    return { workload, bytes };
  });
}

/** Adds late growth to one of the exhausted domains. Only their sum is used, so any will do. */
export function withLateGrowth(
  last: Picture,
  late: readonly LateGrowth[],
  { shortage }: ShortageMeter,
): Picture {
  const domain = shortage.domains[0] ?? last.domains[0]?.id ?? 0;
  const grown = late.map(({ workload, bytes }) => ({
    ...workload,
    bytes: sumOf(workload.bytes, { [domain]: bytes }),
  }));
  const rest = last.workloads.filter((each) => !late.some(({ workload }) => workload === each));
  const taken = late.reduce((sum, { bytes }) => sum + bytes, 0);
  const domains = last.domains.map((each) =>
    each.id === domain ? { ...each, unreclaimable: each.unreclaimable + taken } : each,
  );
  return { ...last, domains, workloads: [...rest, ...grown] };
}
