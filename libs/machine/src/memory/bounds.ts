import { RECORDING, storable, totalPages, type WorkloadPicture } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { type CgroupStats, idsIn } from './cgroup-stats.js';
import type { DomainReading } from './domains.js';
import { NEGLIGIBLE_BYTES } from './leftovers.js';
import { boundDomainsOf } from './policy.js';

/** With more threads than this, a workload's CPUs are taken from its cpuset alone. */
const MOST_THREADS_ASKED = 64;
const MOST_PROCESSES_ASKED = 4;

export type WorkloadBounds = Pick<
  WorkloadPicture,
  'cpuDomains' | 'allowedDomains' | 'limit' | 'high'
>;

export type FinerBounds = Pick<WorkloadPicture, 'boundDomains' | 'containers'>;

/** Where a workload may run and take memory, and how much. `cgroups` are its own, the top one first. */
export function readBounds(
  machine: Machine,
  stats: CgroupStats,
  cgroups: readonly string[],
  domains: readonly DomainReading[],
): WorkloadBounds {
  const limit = stats.limit(cgroups[0] ?? '');
  const high = stats.figure(cgroups[0] ?? '', 'memory.high');
  if (domains.length === 1) return withoutBlanks({ limit, high });

  // libvirt and Kubernetes confine the cgroups that hold the processes, and not the one above them.
  const leaves = holdingMemory(stats, leavesOf(cgroups));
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
    high,
  });
}

/** What is worth reading only of a sizeable workload. */
export function readFinerBounds(
  machine: Machine,
  stats: CgroupStats,
  cgroups: readonly string[],
  { domains, isPod }: { domains: readonly DomainReading[]; isPod: boolean },
): FinerBounds {
  const withMemory = domains.filter(({ bytes }) => bytes > 0);
  if (withMemory.length === 1) return {};
  // A wrapper that starts the real program comes first, and may have no policy.
  const processes = cgroups
    .flatMap((path) => stats.tasks(path, 'processes'))
    .slice(-MOST_PROCESSES_ASKED);
  const [bound] = processes
    .map((pid) => boundDomainsOf(machine, pid))
    .filter((each) => each !== undefined);
  const containers = (isPod ? leavesOf(cgroups) : []).flatMap((leaf) => {
    const mems = stats.cpuset(leaf, 'mems') ?? [];
    const name = storable(
      /[\da-f]{12}/.exec(leaf.split('/').at(-1) ?? '')?.[0] ?? leaf,
      RECORDING.nameLength,
    );
    return { name, domains: someOf(withMemory, ({ id }) => mems.includes(id)) ?? [] };
  });
  const differ = new Set(containers.map((each) => each.domains.join())).size > 1;
  return withoutBlanks({
    boundDomains: someOf(withMemory, ({ id }) => bound?.includes(id) ?? false),
    containers: differ
      ? containers.filter((each) => each.domains.length > 0).slice(0, RECORDING.namedParts)
      : undefined,
  });
}

function leavesOf(cgroups: readonly string[]): string[] {
  const parents = new Set(cgroups.map((path) => path.slice(0, path.lastIndexOf('/'))));
  return cgroups.filter((path) => !parents.has(path));
}

/** A pod's sandbox is never confined and holds next to nothing, so it would hide its containers' cpuset. */
function holdingMemory(stats: CgroupStats, leaves: readonly string[]): readonly string[] {
  if (leaves.length === 1) return leaves;
  const holding = leaves.filter((leaf) => {
    const { bytes } = stats.resident(leaf) ?? {};
    return !bytes || totalPages(bytes) >= NEGLIGIBLE_BYTES;
  });
  return holding.length > 0 ? holding : leaves;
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

export function withoutBlanks<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, is]) => is !== undefined)) as Fields;
}
