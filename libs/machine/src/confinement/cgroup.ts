import fs from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  addPages,
  type DomainBytes,
  formatIdList,
  LIMITS,
  orThrow,
  parseIdList,
  RefusalError,
} from '@domainset/domain';
import { pathOfName, textOfName } from '@domainset/text';
import { byDomain } from '../memory/cgroup-stats.js';

/** Receives a description of each change. In a dry run, the change itself is skipped. */
export interface ChangeLog {
  readonly dryRun?: boolean;
  note(change: string): void;
}

/** The page cache is left out: the kernel reclaims it on demand, and it outlives its reader. */
const RESIDENT = /^(?:anon|shmem|hugetlb) .*$/gm;
const RECLAIMABLE = ['active_file', 'inactive_file', 'slab_reclaimable'];
const KILL_TIMEOUT_MS = 60_000;
const KILL_POLL_MS = 10;

/** A directory of cgroup v2, which need not exist. Any cgroup may vanish between two calls. */
export class Cgroup {
  constructor(
    readonly path: string,
    private readonly changeLog?: ChangeLog,
  ) {}

  get name(): string {
    return basename(this.path);
  }

  exists(): boolean {
    return fs.existsSync(pathOfName(this.path));
  }

  /** A cgroup that is made again has another. */
  inode(): number | undefined {
    return this.attempt('find', this.path, () => fs.statSync(pathOfName(this.path)).ino);
  }

  child(name: string): Cgroup {
    return new Cgroup(join(this.path, name), this.changeLog);
  }

  children(): Cgroup[] {
    const entries = this.attempt('list', this.path, () =>
      fs.readdirSync(pathOfName(this.path), { withFileTypes: true, encoding: 'buffer' }),
    );
    return (entries ?? [])
      .filter((each) => each.isDirectory())
      .map(({ name }) => this.child(textOfName(name)));
  }

  read(file: string): string | undefined {
    const path = join(this.path, file);
    return this.attempt('read', path, () => fs.readFileSync(pathOfName(path), 'utf8').trim());
  }

  /** A list such as `cpuset.mems`. Empty means "as the parent". */
  ids(file: string): number[] {
    return orThrow(parseIdList(this.read(file) ?? '', LIMITS.cpuId));
  }

  /** A counter in a file of `key value` lines, such as `memory.events`. */
  count(file: string, key: string): number {
    return Number(new RegExp(`^${key} (\\d+)$`, 'm').exec(this.read(file) ?? '')?.[1] ?? 0);
  }

  /** Whether any process is in it or below it. */
  isPopulated(): boolean {
    return this.count('cgroup.events', 'populated') === 1;
  }

  /** The processes in it, and not those below it. */
  pids(): number[] {
    // A process of another PID namespace is listed as 0, which kill(2) would take as our own group.
    return (this.read('cgroup.procs')?.match(/^[1-9]\d*$/gm) ?? []).map(Number);
  }

  memoryMax(): number {
    const text = this.read('memory.max') ?? 'max';
    return text === 'max' ? Infinity : Number(text);
  }

  /** The least `memory.max` that the kernel could meet without killing. */
  unreclaimableBytes(): number {
    const spare = RECLAIMABLE.reduce((sum, key) => sum + this.count('memory.stat', key), 0);
    return Number(this.read('memory.current') ?? 0) - spare;
  }

  /** Memory held by this cgroup and its descendants. Undefined without `memory.numa_stat`. */
  residentBytes(): DomainBytes | undefined {
    const text = this.read('memory.numa_stat');
    if (text === undefined) return undefined;
    return (text.match(RESIDENT) ?? []).map((line) => byDomain(line, 1)).reduce(addPages, {});
  }

  /** Returns false if the cgroup already existed. */
  create(): boolean {
    if (this.exists()) return false;
    this.change('create', this.path, () => fs.mkdirSync(this.path), 'EEXIST');
    return true;
  }

  write(file: string, value: string | number): void {
    const path = join(this.path, file);
    this.change(`write ${value} to`, path, () => fs.writeFileSync(pathOfName(path), `${value}\n`));
  }

  /** For a write that blocks while the kernel moves or reclaims pages. The cgroup may have ended. */
  async writeSlowly(file: string, value: string | number): Promise<void> {
    const path = join(this.path, file);
    await fs.promises.writeFile(pathOfName(path), `${value}\n`).catch((error: unknown) => {
      const { code = 'EIO' } = error as NodeJS.ErrnoException;
      if (this.exists()) throw failure(`Cannot write ${value} to ${path} (${code}).`, code);
    });
  }

  /** Skips an unchanged list, because any write to `cpuset.mems` makes the kernel do work. */
  setIds(file: string, ids: readonly number[]): void {
    const list = formatIdList([...new Set(ids)].sort((a, b) => a - b));
    if (list !== this.read(file)) this.write(file, list);
  }

  /** Removes it with those below it. The kernel refuses while a process is in any of them. */
  remove(): void {
    for (const child of this.children()) child.remove();
    this.change('remove', this.path, () => removeDirectory(pathOfName(this.path)), 'ENOENT');
  }

  /** Kills every process in it, and waits until they have given their memory back. */
  async empty(): Promise<void> {
    for (const deadline = Date.now() + KILL_TIMEOUT_MS; this.isPopulated();) {
      if (Date.now() > deadline) {
        throw new RefusalError('EBUSY', `Processes in ${this.path} do not die when killed.`);
      }
      // cgroup.kill came with Linux 5.14.
      if (fs.existsSync(join(this.path, 'cgroup.kill'))) this.write('cgroup.kill', 1);
      else this.killEach();
      await sleep(KILL_POLL_MS);
    }
  }

  private killEach(): void {
    for (const pid of this.pids()) {
      this.attempt('kill', `process ${pid}`, () => process.kill(pid, 'SIGKILL'), ['ESRCH']);
    }
    for (const child of this.children()) child.killEach();
  }

  private change(verb: string, path: string, act: () => void, harmless?: string): void {
    if (!this.changeLog?.dryRun) this.attempt(verb, path, act, harmless ? [harmless] : []);
    this.changeLog?.note(`${verb} ${path}`);
  }

  private attempt<Value>(
    verb: string,
    path: string,
    act: () => Value,
    harmless = ['ENOENT', 'ENODEV', 'ENOTDIR'],
  ): Value | undefined {
    try {
      return act();
    } catch (error) {
      const { code = 'EIO' } = error as NodeJS.ErrnoException;
      if (harmless.includes(code)) return undefined;
      throw failure(`Cannot ${verb} ${path} (${code}).`, code);
    }
  }
}

function failure(fact: string, code: string): RefusalError {
  if (['EACCES', 'EPERM', 'EROFS'].includes(code)) {
    return new RefusalError('EPERM', `${fact} Run as root, or as a user that it is delegated to.`);
  }
  return code === 'EBUSY'
    ? new RefusalError('EBUSY', `${fact} Move the processes in it to a cgroup below it.`)
    : new RefusalError('EIO', `${fact} Check that the cgroup and its domains still exist.`);
}

/** rmdir removes a cgroup despite its files, but not an ordinary folder that stands in for one. */
function removeDirectory(path: fs.PathLike): void {
  try {
    fs.rmdirSync(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOTEMPTY') throw error;
    fs.rmSync(path, { recursive: true });
  }
}
