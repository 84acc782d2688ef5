import { constants, existsSync, realpathSync, statfsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isName, type Refusal, refuse } from '@domainset/domain';
import { Cgroup, type ChangeLog } from './cgroup.js';
import { type Machine, mayAccess, NEEDS_CGROUP_V2 } from './machine.js';

/** The first is the one that deploy/domainset-tenants.service holds. */
const USUAL_PLACES = ['system.slice/domainset-tenants.service', 'domainset'];
const CONTROLLERS = ['cpuset', 'memory'];
const CGROUP2_SUPER_MAGIC = 0x63677270;

/** Keeps a tenant named `memory.max` or `cgroup.procs` apart from the kernel's own files. */
const TENANT_PREFIX = 'tenant-';

/** What a tenant's cgroup is to allow. */
export interface Bounds {
  readonly domains: readonly number[];
  /** Infinity for no limit. */
  readonly bytes: number;
}

/** The delegated cgroup that holds the tenants' cgroups. Nothing outside it is ever written. */
export class Subtree {
  private constructor(
    readonly top: Cgroup,
    private readonly machine: Machine,
  ) {}

  /** `place` is absolute, or relative to the cgroup mount. */
  static locate(machine: Machine, place?: string, changeLog?: ChangeLog): Subtree {
    const paths = (place ? [place] : USUAL_PLACES).map((at) => resolve(machine.cgroupMount, at));
    const found = paths.find((path) => existsSync(path));
    const path = found === undefined ? resolve(...paths) : realpathSync(found);
    return new Subtree(new Cgroup(path, changeLog), machine);
  }

  /** Why it cannot hold tenants, if it cannot. */
  check(): Refusal | undefined {
    const { path } = this.top;
    if (!existsSync(path)) {
      if (this.machine.hasCgroupV1) return refuse('EINVAL', NEEDS_CGROUP_V2);
      return refuse(
        'ENOENT',
        `There is no cgroup ${path} to keep tenants in. Start domainset-tenants.service, ` +
          'or name a delegated cgroup with --cgroup.',
      );
    }
    const offered = this.top.read('cgroup.controllers')?.split(' ');
    if (!offered || (this.machine.root === '/' && statfsSync(path).type !== CGROUP2_SUPER_MAGIC)) {
      return refuse('EINVAL', `${path} is not a cgroup of version 2. Name one with --cgroup.`);
    }
    if (this.top.read('cgroup.type') === undefined) {
      const remedy = 'Name a delegated cgroup below it with --cgroup.';
      return refuse('EINVAL', `${path} is the root cgroup, which is the system's. ${remedy}`);
    }
    const missing = CONTROLLERS.filter((name) => !offered.includes(name));
    if (missing.length === 0) return undefined;
    return refuse(
      'ENOENT',
      `${path} has no ${missing.join(' or ')} controller. Write "${enabling(missing)}" to ` +
        `${dirname(path)}/cgroup.subtree_control, or give its unit Delegate=${CONTROLLERS.join(' ')}.`,
    );
  }

  /** Moving a process needs write access to the common ancestor of its old and new cgroups. */
  checkEntry(tenant: string): Refusal | undefined {
    const own = /^0::(.*)$/m.exec(this.machine.read('proc/self/cgroup') ?? '')?.[1];
    if (own === undefined) return undefined;
    const from = join(this.machine.cgroupMount, own, '/');
    let above = this.tenant(tenant).path;
    while (!from.startsWith(join(above, '/'))) above = dirname(above);
    const file = join(above, 'cgroup.procs');
    if (!existsSync(file) || mayAccess(file, constants.W_OK)) return undefined;
    return refuse(
      'EPERM',
      `This user cannot move a process to ${tenant}'s cgroup, which takes writing to ${file}. ` +
        "Run as root, or from within the tenant's cgroup as a user that it is delegated to.",
    );
  }

  tenant(name: string): Cgroup {
    if (!isName(name)) throw new Error(`${JSON.stringify(name)} is not a tenant's name`);
    return this.top.child(TENANT_PREFIX + name);
  }

  /** The tenants that have a cgroup. */
  tenants(): string[] {
    return this.top
      .children()
      .filter(({ name }) => name.startsWith(TENANT_PREFIX))
      .map(({ name }) => name.slice(TENANT_PREFIX.length))
      .filter(isName);
  }

  /** Makes a tenant's cgroup allow at least this. It takes nothing away from one that exists. */
  widen(name: string, bounds: Bounds): Cgroup {
    const tenant = this.tenant(name);
    enableControllers(this.top);
    const isNew = tenant.create();
    const domains = tenant.ids('cpuset.mems');
    if (isNew || domains.length > 0) tenant.setIds('cpuset.mems', [...domains, ...bounds.domains]);
    if (isNew || tenant.memoryMax() < bounds.bytes) setMemoryMax(tenant, bounds.bytes);
    enableControllers(tenant);
    return tenant;
  }

  /**
   * Makes a tenant's cgroup allow no more than this. A limit below its present use would make the
   * kernel kill, so such a limit is not set, and the result is false.
   */
  narrow(name: string, { domains, bytes }: Bounds): boolean {
    const tenant = this.tenant(name);
    tenant.setIds('cpuset.mems', domains);
    if (tenant.memoryMax() <= bytes) return true;
    if (tenant.unreclaimableBytes() > bytes) return false;
    setMemoryMax(tenant, bytes);
    return true;
  }
}

function setMemoryMax(cgroup: Cgroup, bytes: number): void {
  cgroup.write('memory.max', bytes === Infinity ? 'max' : bytes);
}

function enabling(controllers: readonly string[]): string {
  return controllers.map((name) => `+${name}`).join(' ');
}

function enableControllers(cgroup: Cgroup): void {
  const enabled = cgroup.read('cgroup.subtree_control') ?? '';
  if (CONTROLLERS.every((name) => enabled.includes(name))) return;
  cgroup.write('cgroup.subtree_control', enabling(CONTROLLERS));
}
