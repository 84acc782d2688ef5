import {
  addPages,
  DEFAULT_PAGE_SIZE,
  type DomainBytes,
  isRefusal,
  LIMITS,
  parseIdList,
} from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { numberAfter, stat } from '../workloads/files.js';

export interface OomCounts {
  /** Times that a memory limit was reached with nothing left to reclaim. */
  readonly oom: number;
  /** Processes killed because a cgroup, a domain or the host ran out of memory. */
  readonly oomKill: number;
}

export interface Resident {
  /** Anonymous and shared memory. */
  readonly bytes: DomainBytes;
  /** The part of that which is in tmpfs or shared segments, and so can outlive its processes. */
  readonly shared: DomainBytes;
}

const MOUNT = 'sys/fs/cgroup';

/** cgroup v1 and v2 name the same files differently, and v1 has a tree for each controller. */
const VERSIONS = {
  2: {
    memory: MOUNT,
    cpuset: MOUNT,
    hugetlb: MOUNT,
    resident: ['anon ', 'shmem '],
    limit: 'memory.max',
    events: 'memory.events',
    threads: 'cgroup.threads',
    mems: 'cpuset.mems.effective',
    cpus: 'cpuset.cpus.effective',
  },
  1: {
    memory: `${MOUNT}/memory`,
    cpuset: `${MOUNT}/cpuset`,
    hugetlb: `${MOUNT}/hugetlb`,
    resident: ['hierarchical_anon=', 'hierarchical_unevictable='],
    limit: 'memory.limit_in_bytes',
    events: 'memory.oom_control',
    threads: 'tasks',
    mems: 'cpuset.effective_mems',
    cpus: 'cpuset.effective_cpus',
  },
} as const;

/** What the kernel counts for a cgroup and those below it. What cannot be read is undefined. */
export class CgroupStats {
  readonly version: 1 | 2;
  readonly pageSize: number;
  /** A kill is counted only in the victim's own cgroup, and not in those above it. */
  readonly hasLocalOoms: boolean;
  private readonly files: (typeof VERSIONS)[1 | 2];

  constructor(private readonly machine: Machine) {
    this.version = stat(machine, `${VERSIONS[1].memory}/${VERSIONS[1].limit}`) ? 1 : 2;
    this.files = VERSIONS[this.version];
    this.hasLocalOoms =
      this.version === 1 || /cgroup2 \S*memory_localevents/.test(machine.read('proc/mounts') ?? '');
    const kibibytes = numberAfter('KernelPageSize', machine.read('proc/self/smaps'));
    this.pageSize = kibibytes === undefined ? DEFAULT_PAGE_SIZE : kibibytes * 1024;
  }

  get mount(): string {
    return this.files.memory;
  }

  /** Whether we are in a cgroup namespace: its top has `memory.max`, and the real root does not. */
  isContained(): boolean {
    return this.read('', VERSIONS[2].limit) !== undefined;
  }

  /** Without `memory.numa_stat`, totals serve if there is one domain. */
  resident(cgroup: string, onlyDomain?: number): Resident | undefined {
    const text = this.read(cgroup, 'memory.numa_stat');
    if (text !== undefined) {
      const unit = this.version === 1 ? this.pageSize : 1;
      const [own = {}, other = {}] = this.files.resident.map((key) => {
        const start = `\n${text}`.indexOf(`\n${key}`);
        return start < 0 ? {} : byDomain(text.slice(start, `${text}\n`.indexOf('\n', start)), unit);
      });
      return { bytes: addPages(own, other), shared: this.version === 2 ? other : {} };
    }
    const totals = onlyDomain === undefined ? undefined : this.read(cgroup, 'memory.stat');
    if (onlyDomain === undefined || totals === undefined) return undefined;
    const keys = this.version === 2 ? ['anon', 'shmem'] : ['total_rss', 'total_shmem'];
    const [own = 0, shared = 0] = keys.map((key) => numberAfter(key, totals));
    const on = (bytes: number): DomainBytes => (bytes > 0 ? { [onlyDomain]: bytes } : {});
    return { bytes: on(own + shared), shared: on(shared) };
  }

  /** Known only where the hugetlb controller is on. */
  huge(cgroup: string, pageSize: number): DomainBytes | undefined {
    const power = Math.min(3, Math.floor(Math.log2(pageSize) / 10));
    const size = `${pageSize / 1024 ** power}${'BKMG'.charAt(power)}B`;
    const text = this.machine.read(`${this.files.hugetlb}/${cgroup}/hugetlb.${size}.numa_stat`);
    // In version 1 the line with descendants comes last.
    return text === undefined ? undefined : byDomain(text.slice(text.lastIndexOf('total=')), 1);
  }

  limit(cgroup: string): number | undefined {
    // For no limit, version 2 says "max" and version 1 a number near 2^63.
    const bytes = Number(this.read(cgroup, this.files.limit) || NaN);
    return Number.isSafeInteger(bytes) ? bytes : undefined;
  }

  /** Only version 2 has these. */
  figure(cgroup: string, file: 'memory.high' | 'memory.swap.current'): number | undefined {
    return Number(this.read(cgroup, file)) || undefined;
  }

  ooms(cgroup: string): OomCounts | undefined {
    const text = this.read(cgroup, this.files.events);
    if (text === undefined) return undefined;
    return { oom: numberAfter('oom', text) ?? 0, oomKill: numberAfter('oom_kill', text) ?? 0 };
  }

  /** Excludes descendants' tasks, and those of another PID namespace, which are listed as 0. */
  tasks(cgroup: string, kind: 'processes' | 'threads'): string[] {
    const text = this.read(cgroup, kind === 'threads' ? this.files.threads : 'cgroup.procs');
    return text?.match(/^[1-9]\d*$/gm) ?? [];
  }

  /** Where the controller is off, the nearest cgroup above that has it on decides. */
  cpuset(cgroup: string, of: 'mems' | 'cpus'): number[] | undefined {
    const text = this.machine.read(`${this.files.cpuset}/${cgroup}/${this.files[of]}`);
    if (text || cgroup === '') return idsIn(text);
    return this.cpuset(cgroup.slice(0, Math.max(0, cgroup.lastIndexOf('/'))), of);
  }

  private read(cgroup: string, file: string): string | undefined {
    return this.machine.read(`${this.mount}/${cgroup}/${file}`);
  }
}

/** Reads the `N0=12 N1=0` of a line, in which each count is of `unit` bytes. */
export function byDomain(line: string, unit: number): DomainBytes {
  const bytes: Record<number, number> = {};
  for (const [, id, count] of line.matchAll(/ N(\d+)=([1-9]\d*)/g)) {
    bytes[Number(id)] = Number(count) * unit;
  }
  return bytes;
}

export function idsIn(text: string | undefined): number[] | undefined {
  const ids = parseIdList(text ?? '', LIMITS.cpuId);
  return isRefusal(ids) || ids.length === 0 ? undefined : ids;
}
