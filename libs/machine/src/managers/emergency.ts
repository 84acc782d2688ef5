// The guard's own writes to cgroups. Through systemd each takes up to a second, which may be too long.
import { statSync } from 'node:fs';
import { formatIdList, RefusalError } from '@domainset/domain';
import { pathOfName } from '@domainset/text';
import type { Cgroup } from '../confinement/cgroup.js';
import { NEEDS_CGROUP_V2 } from '../confinement/machine.js';
import { cgroupAt, innerCgroups } from './cgroup-settings.js';
import type { Confinement, HostAccess } from './manager.js';

const LIMITED_FILE = 'run/domainset/limited.json';
/** A slowed workload keeps this much above what it cannot give back, to run in. */
const SLACK_BYTES = 2 * 2 ** 20;

type LimitFile = 'memory.high' | 'memory.max';

/** What was in a file before the guard wrote it, and what the guard wrote. */
interface Limited {
  readonly path: string;
  readonly inode?: number;
  readonly file: LimitFile;
  readonly before: string;
  readonly bytes: number;
}

/** Sends a workload's new pages elsewhere at once. Its manager must be told afterwards, or would undo it. */
export async function redirect(
  host: HostAccess,
  path: string,
  { domains, cpus }: Confinement,
): Promise<void> {
  if (host.machine.hasCgroupV1) throw new RefusalError('EIO', NEEDS_CGROUP_V2);
  const top = cgroupAt(host, path);
  const names = path.split('/');
  for (const depth of top.read('cpuset.mems') === undefined ? names.keys() : [])
    cgroupAt(host, names.slice(0, depth).join('/')).write('cgroup.subtree_control', '+cpuset');
  const each = (file: string): Cgroup[] => [
    top,
    ...innerCgroups(top).filter((inner) => inner.ids(file).length > 0),
  ];
  // A cpuset that only gains domains moves no pages, so that write does not block.
  const before = top.ids('cpuset.mems.effective');
  const isWider = domains !== undefined && before.every((id) => domains.includes(id));
  if (isWider) for (const cgroup of each('cpuset.mems')) cgroup.setIds('cpuset.mems', domains);
  if (cpus) for (const cgroup of each('cpuset.cpus')) cgroup.setIds('cpuset.cpus', cpus);
  if (domains && !isWider)
    for (const cgroup of each('cpuset.mems'))
      await cgroup.writeSlowly('cpuset.mems', formatIdList(domains));
}

/** Slows and caps workloads, and keeps what it takes to undo that, even after a crash. */
export class Throttles {
  private all: readonly Limited[];

  constructor(private readonly host: HostAccess) {
    this.all = (host.machine.readJson(LIMITED_FILE) as Limited[] | undefined) ?? [];
  }

  slow(path: string): Promise<void> {
    return this.set(
      path,
      'memory.high',
      cgroupAt(this.host, path).unreclaimableBytes() + SLACK_BYTES,
    );
  }

  cap(path: string, bytes: number): Promise<void> {
    return this.set(path, 'memory.max', bytes);
  }

  /** By default, of every workload. A value that somebody has set since stays. */
  lift(path?: string): void {
    const lifted = this.all.filter((each) => each.path === (path ?? each.path));
    for (const { path: own, inode, file, before, bytes } of lifted.toReversed()) {
      const cgroup = cgroupAt(this.host, own);
      if (inodeOf(cgroup) === inode && Math.abs(Number(cgroup.read(file)) - bytes) < SLACK_BYTES)
        cgroup.write(file, before);
    }
    if (lifted.length > 0) this.save(this.all.filter((each) => !lifted.includes(each)));
  }

  private async set(path: string, file: LimitFile, bytes: number): Promise<void> {
    if (this.host.machine.hasCgroupV1) throw new RefusalError('EIO', NEEDS_CGROUP_V2);
    const cgroup = cgroupAt(this.host, path);
    const before = cgroup.read(file) ?? 'max';
    if (Number(before) <= bytes) return;
    const live = this.all.filter((each) => inodeOf(cgroupAt(this.host, each.path)) === each.inode);
    this.save([...live, { path, inode: inodeOf(cgroup), file, before, bytes }]);
    await cgroup.writeSlowly(file, bytes);
  }

  private save(all: readonly Limited[]): void {
    this.all = all;
    this.host.files.write(LIMITED_FILE, JSON.stringify(all), 0o600);
  }
}

function inodeOf({ path }: Cgroup): number | undefined {
  return statSync(pathOfName(path), { throwIfNoEntry: false })?.ino;
}
