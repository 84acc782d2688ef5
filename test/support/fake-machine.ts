import { mkdirSync, mkdtempSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const MiB = 2 ** 20;
export const GiB = 2 ** 30;

type Bytes = Record<number, number>;

export interface FakeDomain {
  bytes: number;
  /** A list such as `0-3`. By default, the one CPU of its own number. */
  cpus?: string;
  cache?: number;
  kernel?: number;
  /** In use, but in none of the kernel's counters. */
  hidden?: number;
  /** Counts by page size. */
  pools?: Record<number, { count: number; used: number }>;
}

export interface FakeCgroup {
  /** Its own, without those below it. */
  anon?: Bytes;
  shmem?: Bytes;
  limit?: number;
  mems?: string;
  cpus?: string;
  pids?: number[];
}

export interface FakeMapping {
  bytes: Bytes;
  pageSize?: number;
  /** Of the shared file. A mapping without one is private. */
  inode?: number;
  offset?: number;
}

/**
 * A folder laid out as Linux's /sys and /proc, for `--root`. Its counters agree as the kernel's do:
 * a cgroup's include those below it, and a domain's free memory is what nobody holds.
 */
export class FakeMachine {
  private readonly cgroups = new Map<string, FakeCgroup>([['', {}]]);
  /** With descendants, living or not. */
  private readonly events = new Map<string, { oom: number; kills: number }>();

  constructor(
    readonly root: string,
    private readonly domains: FakeDomain[] = [{ bytes: 8 * GiB }, { bytes: 8 * GiB }],
  ) {
    this.write('proc/sys/kernel/hostname', 'db1');
    this.write('proc/sys/kernel/random/boot_id', 'first-boot');
    this.write('proc/stat', 'cpu  1 2 3\nbtime 1767225600');
    this.write('sys/fs/cgroup/cgroup.controllers', 'cpuset memory');
    this.pressure(0, 0).settle('');
  }

  write(path: string, text: string | number): this {
    mkdirSync(dirname(join(this.root, path)), { recursive: true });
    writeFileSync(join(this.root, path), `${text}\n`);
    return this;
  }

  domain(id: number, change: Partial<FakeDomain>): this {
    this.domains[id] = { ...this.domains[id]!, ...change };
    return this.settle('');
  }

  /** Makes or changes a cgroup, and makes those above it. */
  cgroup(path: string, change: FakeCgroup = {}): this {
    for (const each of lineage(path)) this.cgroups.set(each, this.cgroups.get(each) ?? {});
    this.cgroups.set(path, { ...this.cgroups.get(path), ...change });
    return this.settle(path);
  }

  /** The folder is moved away, so that one made in its place has a new inode, as a cgroup would. */
  remove(path: string): this {
    for (const known of [this.cgroups, this.events]) {
      for (const each of known.keys()) if (lineage(each).includes(path)) known.delete(each);
    }
    renameSync(join(this.root, 'sys/fs/cgroup', path), mkdtempSync(join(this.root, 'removed-')));
    return this.settle(lineage(path).at(-2)!);
  }

  /** The OOM killer takes a process in a cgroup, for want of memory on a domain or under its limit. */
  kill(path: string, { atLimit = false } = {}): this {
    for (const each of lineage(path)) {
      const { oom = 0, kills = 0 } = this.events.get(each) ?? {};
      this.events.set(each, { oom: oom + Number(atLimit), kills: kills + 1 });
    }
    return this.settle(path);
  }

  pressure(some: number, full: number): this {
    const line = (kind: string, share: number) =>
      `${kind} avg10=${share.toFixed(2)} avg60=0.00 avg300=0.00 total=0`;
    return this.write('proc/pressure/memory', `${line('some', some)}\n${line('full', full)}`);
  }

  /** A process of one thread. List it in a cgroup's `pids`. */
  process(pid: number, { cpus = '0-63', huge = [] as FakeMapping[] } = {}): this {
    const rows = huge.map(({ bytes, pageSize = 2 * MiB, inode, offset = 0 }, index) => {
      const address = `7f${pid.toString(16)}${index}0000000`;
      const pages = sum(Object.values(bytes)) / pageSize;
      const counts = Object.entries(bytes).map(([id, held]) => `N${id}=${held / pageSize}`);
      const what = inode
        ? 'memfd:ram\\040(deleted) huge'
        : `anon_hugepage\\040(deleted) huge anon=${pages}`;
      return {
        numa: `${address} default file=/${what} dirty=${pages} ${counts.join(' ')} kernelpagesize_kB=${pageSize / 1024}`,
        map: `${address}-${address}f rw-s ${offset.toString(16)} 00:10 ${inode ?? pid}    /ram (deleted)`,
      };
    });
    const kibibytes = sum(huge.flatMap(({ bytes }) => Object.values(bytes))) / 1024;
    return this.write(
      `proc/${pid}/status`,
      `HugetlbPages:\t${kibibytes} kB\nCpus_allowed_list:\t${cpus}`,
    )
      .write(`proc/${pid}/numa_maps`, rows.map(({ numa }) => numa).join('\n'))
      .write(`proc/${pid}/maps`, rows.map(({ map }) => map).join('\n'));
  }

  private settle(path: string): this {
    for (const each of lineage(path)) this.writeCgroup(each);
    this.domains.forEach((domain, id) => this.writeDomain(id, domain));
    return this.write('proc/vmstat', `pgfault 9\noom_kill ${this.events.get('')?.kills ?? 0}`);
  }

  private writeCgroup(path: string): void {
    const { limit, mems, cpus, pids = [] } = this.cgroups.get(path)!;
    const { oom = 0, kills = 0 } = this.events.get(path) ?? {};
    const line = (key: 'anon' | 'shmem', name: string = key) =>
      [name, ...this.domains.map((_, id) => `N${id}=${this.held(path, key, id)}`)].join(' ');
    const files = {
      'memory.numa_stat': [
        line('anon'),
        line('shmem', 'file'),
        line('shmem'),
        line('anon', 'anon_thp'),
        line('anon', 'active_anon'),
      ].join('\n'),
      'cgroup.procs': pids.join('\n'),
      'cgroup.threads': pids.join('\n'),
      'cpuset.mems.effective': mems ?? (path ? undefined : `0-${this.domains.length - 1}`),
      'cpuset.cpus.effective': cpus ?? (path ? undefined : '0-63'),
      'memory.max': path ? (limit ?? 'max') : undefined,
      'memory.events': path ? `max 0\noom ${oom}\noom_kill ${kills}\noom_group_kill 0` : undefined,
    };
    for (const [file, text] of Object.entries(files)) {
      if (text !== undefined) this.write(join('sys/fs/cgroup', path, file), text);
    }
  }

  private writeDomain(id: number, domain: FakeDomain): void {
    const { bytes, cpus = `${id}`, cache = 0, kernel = 0, hidden = 0, pools = {} } = domain;
    const node = `sys/devices/system/node/node${id}`;
    const pooled = sum(Object.entries(pools).map(([size, { count }]) => Number(size) * count));
    const [anon, shmem] = [this.held('', 'anon', id), this.held('', 'shmem', id)];
    const meminfo = Object.entries({
      MemTotal: bytes,
      MemFree: Math.max(0, bytes - pooled - anon - shmem - cache - kernel - hidden),
      'Active(file)': 0,
      'Inactive(file)': cache,
      FilePages: cache + shmem,
      AnonPages: anon,
      Shmem: shmem,
      SUnreclaim: kernel,
    }).map(([key, value]) => `Node ${id} ${key}: ${value / 1024} kB`);
    this.write(`${node}/meminfo`, meminfo.join('\n')).write(`${node}/cpulist`, cpus);
    this.write(`${node}/distance`, this.domains.map((_, to) => (to === id ? 10 : 21)).join(' '));
    for (const [size, { count, used }] of Object.entries(pools)) {
      const pool = `${node}/hugepages/hugepages-${Number(size) / 1024}kB`;
      this.write(`${pool}/nr_hugepages`, count).write(`${pool}/free_hugepages`, count - used);
    }
  }

  private held(path: string, key: 'anon' | 'shmem', id: number): number {
    const within = [...this.cgroups].filter(([each]) => !path || `${each}/`.startsWith(`${path}/`));
    return sum(within.map(([, cgroup]) => cgroup[key]?.[id] ?? 0));
  }
}

/** The root, and each cgroup from there down to this one. */
function lineage(path: string): string[] {
  const names = path.split('/').filter(Boolean);
  return ['', ...names.map((_, index) => names.slice(0, index + 1).join('/'))];
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
