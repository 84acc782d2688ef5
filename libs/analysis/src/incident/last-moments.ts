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
import { isWithin, relative, type Scarcity } from './scarcity.js';

/** What a workload took after the last sample. */
export interface LateGrowth {
  readonly workload: WorkloadPicture;
  readonly bytes: number;
}

/** Less is the noise of comparing a process's resident size with a cgroup's account. */
const LEAST_LATE_SHARE = 0.01;

/** The innermost, since a workload's processes may sit in cgroups below its own. */
export function workloadOfCgroup(picture: Picture, cgroup: string): WorkloadPicture | undefined {
  return picture.workloads
    .filter((each) => isWithin(relative(cgroup), each.cgroup))
    .sort((a, b) => b.cgroup.length - a.cgroup.length)[0];
}

/** A kill is often dated to the second, or by when it was noticed, so the last picture may follow it. */
export function beforeTheKill(
  timeline: readonly TimedPicture[],
  victim: Victim | undefined,
): TimedPicture[] {
  const [before, last] = timeline.filter(({ picture }) => picture).slice(-2);
  const heldIn = (shot?: TimedPicture): number =>
    totalPages(
      shot?.picture?.workloads.find(({ workload }) => workload === victim?.workload)?.bytes ?? {},
    );
  return timeline.filter((shot) => shot !== last || heldIn(last) >= heldIn(before) / 2);
}

/** A process can fill a domain between two samples. The report has the victim's size and the asker's. */
export function lateGrowthOf(
  { trigger, tasks, resident, pid }: OomReport,
  victim: Victim | undefined,
  { last, host, scarcity }: { last: Picture; host: Host; scarcity: Scarcity },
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
  // The report gives only the last part of the asker's cgroup, which several may share.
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

  let room = scarcity.room(last);
  return sizes.flatMap(([workload, size = 0]) => {
    if (!workload || !scarcity.concerns(workload)) return [];
    const bytes = Math.min(room, size - totalPages(workload.bytes));
    if (bytes <= LEAST_LATE_SHARE * scarcity.size(last)) return [];
    room -= bytes;
    return { workload, bytes };
  });
}

/** Only its sum over what ran out matters, so late growth is put on one of those domains. */
export function withLateGrowth(
  last: Picture,
  late: readonly LateGrowth[],
  { shortage }: Scarcity,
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
