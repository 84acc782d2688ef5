// Sets and lifts the confinement of a cgroup that has processes in it. The managers share this.
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatIdList, RefusalError } from '@domainset/domain';
import { Cgroup } from '../confinement/cgroup.js';
import { NEEDS_CGROUP_V2 } from '../confinement/machine.js';
import { idsIn } from '../memory/cgroup-stats.js';
import { type Confinement, type HostAccess, NO_LIMIT, type OwnTerms } from './manager.js';
import { propertiesOf } from './systemd/properties.js';

/** systemd may answer before it has written the cgroup. */
const SETTLING = { timeoutMs: 5_000, pollMs: 25 };
/** libvirt's threads are two levels down. */
const INNER_LEVELS = 2;

export function cgroupAt({ machine }: HostAccess, path: string): Cgroup {
  return new Cgroup(join(machine.cgroupMount, path));
}

/** The unit that a cgroup is, if systemd would erase what we wrote to it. */
export function unitAt({ systemd }: HostAccess, path: string): string | undefined {
  const name = basename(path).replace(/^_/, '');
  return systemd.isRunning && /\.(?:service|scope|slice)$/.test(name) ? name : undefined;
}

/** For a guest, a container or a run, whose runtime may have repeated the settings further down. */
export async function setCgroup(host: HostAccess, path: string, to: Confinement): Promise<void> {
  if (host.machine.hasCgroupV1) throw new RefusalError('EIO', NEEDS_CGROUP_V2);
  const [top, unit] = [cgroupAt(host, path), unitAt(host, path)];
  const limitBefore = top.memoryMax();
  if (unit === undefined) await writeCgroup(top, to);
  else await host.systemd.set(unit, propertiesOf({ ...to, policy: undefined }));
  await confirm(top, to);
  for (const inner of innerCgroups(top)) {
    const has = (file: string): boolean => inner.ids(file).length > 0;
    await writeCgroup(inner, {
      domains: has('cpuset.mems') ? to.domains : undefined,
      cpus: has('cpuset.cpus') ? to.cpus : undefined,
      limit: limitBefore < Infinity && inner.memoryMax() === limitBefore ? to.limit : undefined,
    });
  }
}

/** systemd only logs a write that fails, and the kernel ignores a cpuset that its parent forbids. */
export async function confirm(cgroup: Cgroup, { domains, limit }: Confinement): Promise<void> {
  const faultNow = (): string | undefined => {
    const [real, wanted] = [cgroup.read('cpuset.mems.effective'), domains && formatIdList(domains)];
    if (wanted !== undefined && real !== wanted) {
      const fact = `The kernel lets it use ${real === undefined ? 'every domain' : `domains ${real}`}, not ${wanted}.`;
      return `${fact} Check the AllowedMemoryNodes of its slice.`;
    }
    const isSet = limit === undefined || isSameLimit(Math.min(cgroup.memoryMax(), NO_LIMIT), limit);
    return isSet ? undefined : 'The kernel has not taken its memory limit.';
  };
  const deadline = performance.now() + SETTLING.timeoutMs;
  for (let fault = faultNow(); fault !== undefined && cgroup.exists(); fault = faultNow()) {
    if (performance.now() > deadline) throw new RefusalError('EIO', fault);
    await sleep(SETTLING.pollMs);
  }
}

/** The kernel rounds a limit down to its pages, which are 64 KiB at most. */
export function isSameLimit(a: number, b: number): boolean {
  return Math.abs(a - b) < 2 ** 16;
}

/**
 * What a cgroup had before we set it. A cpuset that has processes cannot be emptied again, so it
 * gets its parent's lists.
 */
export function originalOf(cgroup: Cgroup, terms: OwnTerms): Confinement {
  const parents = (file: string): number[] | undefined => {
    const ids = new Cgroup(dirname(cgroup.path)).ids(`${file}.effective`);
    return ids.length > 0 && cgroup.ids(file).length > 0 ? ids : undefined;
  };
  return {
    domains: terms.domains ?? parents('cpuset.mems'),
    cpus:
      terms.cpus === undefined
        ? (idsIn(terms.formerCpus?.replace(/[\s,]+/g, ',')) ?? parents('cpuset.cpus'))
        : undefined,
    limit: terms.guest ? undefined : (terms.size ?? NO_LIMIT),
  };
}

/** Deletes what systemd was told of a unit. It leaves a running unit's cgroup as it is, so we write that. */
export async function liftUnit(
  host: HostAccess,
  unit: string,
  path: string | undefined,
  terms: OwnTerms,
): Promise<void> {
  const cgroup = path === undefined ? undefined : cgroupAt(host, path);
  const isLoaded = unit.endsWith('.service') || cgroup?.exists() === true;
  if (host.systemd.clear(unit) && isLoaded) await host.systemd.reload();
  if (cgroup?.exists()) await writeCgroup(cgroup, originalOf(cgroup, terms));
}

export function innerCgroups(top: Cgroup, levels = INNER_LEVELS): Cgroup[] {
  return levels === 0
    ? []
    : top.children().flatMap((each) => [each, ...innerCgroups(each, levels - 1)]);
}

export async function writeCgroup(
  cgroup: Cgroup,
  { domains, cpus, limit }: Confinement,
): Promise<void> {
  if (cpus) await cgroup.writeSlowly('cpuset.cpus', formatIdList(cpus));
  if (domains) await cgroup.writeSlowly('cpuset.mems', formatIdList(domains));
  if (limit !== undefined)
    await cgroup.writeSlowly('memory.max', limit === NO_LIMIT ? 'max' : limit);
}
