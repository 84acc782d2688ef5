import { accessSync, constants, existsSync, readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { quote, type Refusal, refuse } from '@domainset/domain';
import { pathOfName } from '@domainset/text';

const NAME_FILE = 'etc/domainset/host';
const NAME_VARIABLE = 'DOMAINSET_THIS_HOST';
/** sudo, cron and systemd often leave these out of PATH. */
const SYSTEM_PATH = ['/usr/bin', '/bin', '/usr/sbin', '/sbin'];
const AS_TEXT = { encoding: 'utf8' } as const;

export const NEEDS_CGROUP_V2 =
  'This machine has cgroup v1, and confining needs v2. Boot it with systemd.unified_cgroup_hierarchy=1.';

/** The machine that this runs on. `root` is where its /sys, /proc and /etc are mounted. */
export class Machine {
  constructor(
    readonly root = '/',
    private readonly environment: NodeJS.ProcessEnv = process.env,
  ) {}

  get cgroupMount(): string {
    return resolve(this.root, 'sys/fs/cgroup');
  }

  /** True of a hybrid machine too, where the mount also holds a folder for each controller. */
  get hasCgroupV1(): boolean {
    const has = (name: string): boolean => existsSync(join(this.cgroupMount, name));
    return has('memory') && !has('cgroup.controllers');
  }

  /** An agent reads hundreds of files at each look, and `join` would cost as much as the read. */
  read(path: string): string | undefined {
    try {
      return readFileSync(pathOfName(`${this.root}/${path}`), AS_TEXT).trim();
    } catch {
      return undefined;
    }
  }

  /** Undefined for a file that is missing, or is not JSON. */
  readJson(path: string): unknown {
    try {
      return JSON.parse(this.read(path) ?? '');
    } catch {
      return undefined;
    }
  }

  /** This machine's host name in the ledger. */
  get name(): string {
    return this.declaration()?.name ?? shortened(this.hostName());
  }

  /**
   * Refuses unless this machine is `host`, by its configured name or else by its host name.
   * Comparing topologies would not do, since a fleet has many identical machines.
   */
  checkIs(host: string): Refusal | undefined {
    const declared = this.declaration();
    if (declared) {
      const fact = `This machine is not ${host}: ${declared.source} says it is ${quote(declared.name)}.`;
      return declared.name === host ? undefined : refuse('EINVAL', `${fact} Run this on ${host}.`);
    }
    const name = this.hostName();
    const spellings = [name, shortened(name)].map((each) => each.toLowerCase());
    if (spellings.includes(host.toLowerCase())) return undefined;
    return refuse(
      'EINVAL',
      `This machine is not known to be ${host}: its host name is ${quote(name)}. ` +
        `If it is ${host}, write that name to ${join(this.root, NAME_FILE)} or set ${NAME_VARIABLE}.`,
    );
  }

  /** Where execvp(3) would find a program. */
  findProgram(name: string, also: readonly string[] = []): string | undefined {
    const folders = [...(this.environment['PATH'] ?? '/bin:/usr/bin').split(delimiter), ...also];
    const places = name.includes('/') ? [name] : folders.map((folder) => resolve(folder, name));
    return places.find((path) => mayAccess(path, constants.X_OK) && statSync(path).isFile());
  }

  /** A program of the system that confining needs. */
  findTool(name: string, remedy: string): string | Refusal {
    const system = SYSTEM_PATH.map((folder) => join(this.root, folder));
    return this.findProgram(name, system) ?? refuse('ENOENT', `${name} is missing. ${remedy}`);
  }

  private declaration(): { name: string; source: string } | undefined {
    const variable = this.environment[NAME_VARIABLE]?.trim();
    if (variable) return { name: variable, source: NAME_VARIABLE };
    const name = this.read(NAME_FILE);
    return name ? { name, source: join(this.root, NAME_FILE) } : undefined;
  }

  private hostName(): string {
    return this.read('proc/sys/kernel/hostname') ?? hostname();
  }
}

function shortened(hostName: string): string {
  return hostName.replace(/\..*/, '');
}

export function mayAccess(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}
