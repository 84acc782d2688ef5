import type { WorkloadPicture } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { type CgroupStats, idsIn } from './cgroup-stats.js';
import type { DomainReading } from './domains.js';

/** With more threads than this, a workload's CPUs are taken from its cpuset alone. */
const MOST_THREADS_ASKED = 64;

export type WorkloadBounds = Pick<WorkloadPicture, 'cpuDomains' | 'allowedDomains' | 'limit'>;

/** Where a workload may run and take memory, and how much. `cgroups` are its own, the top one first. */
export function readBounds(
  machine: Machine,
  stats: CgroupStats,
  cgroups: readonly string[],
  domains: readonly DomainReading[],
): WorkloadBounds {
  const limit = stats.limit(cgroups[0] ?? '');
  if (domains.length === 1) return withoutBlanks({ limit });

  // libvirt and Kubernetes confine the cgroups that hold the processes, and not the one above them.
  const parents = new Set(cgroups.map((path) => path.slice(0, path.lastIndexOf('/'))));
  const leaves = cgroups.filter((path) => !parents.has(path));
  const cpusets = (of: 'mems' | 'cpus'): Set<number> =>
    new Set(leaves.flatMap((leaf) => stats.cpuset(leaf, of) ?? []));

  const withCpus = domains.filter(({ cpus }) => cpus.length > 0);
  const threads = cgroups.flatMap((path) => stats.tasks(path, 'threads'));
  const cpus = affinityOf(machine, threads, withCpus) ?? cpusets('cpus');
  const mems = cpusets('mems');
  const withMemory = domains.filter(({ bytes }) => bytes > 0);
  return withoutBlanks({
    cpuDomains: someOf(withCpus, (domain) => runsOn(domain, cpus)),
    allowedDomains: someOf(withMemory, ({ id }) => mems.has(id)),
    limit,
  });
}

/** `taskset`, `numactl` and `CPUAffinity=` pin threads and leave no mark on their cgroup. */
function affinityOf(
  machine: Machine,
  threads: readonly string[],
  domains: readonly DomainReading[],
): Set<number> | undefined {
  if (threads.length > MOST_THREADS_ASKED) return undefined;
  const cpus = new Set<number>();
  for (const thread of threads) {
    const status = machine.read(`proc/${thread}/status`) ?? '';
    for (const cpu of idsIn(/^Cpus_allowed_list:(.*)/m.exec(status)?.[1]) ?? []) cpus.add(cpu);
    if (domains.every((domain) => runsOn(domain, cpus))) break;
  }
  return cpus.size > 0 ? cpus : undefined;
}

function runsOn(domain: DomainReading, cpus: ReadonlySet<number>): boolean {
  return domain.cpus.some((cpu) => cpus.has(cpu));
}

/** The ids of the matching domains. Undefined if all match, or none does. */
function someOf(
  domains: readonly DomainReading[],
  isIn: (domain: DomainReading) => boolean,
): number[] | undefined {
  const ids = domains.filter(isIn).map(({ id }) => id);
  return ids.length > 0 && ids.length < domains.length ? ids : undefined;
}

function withoutBlanks(bounds: WorkloadBounds): WorkloadBounds {
  return Object.fromEntries(Object.entries<unknown>(bounds).filter(([, is]) => is !== undefined));
}
