// Starts the workloads of a scene, lets them grow, and says who died.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from '../../test/kernel/guest/check.js';
import { containerImage, eventually, shell, succeed } from '../../test/kernel/guest/system.js';
import { serviceCgroup } from '../../test/kernel/guest/workloads.js';

export const HOG = '/opt/domainset/kernel/hog';
const FOLDER = '/run/scene';

let suffix = '';

/** Sizes are in MiB, and the rate in MiB a second. */
export interface Hog {
  readonly name: string;
  readonly start: number;
  readonly goal?: number;
  readonly rate?: number;
  /** See hog.c. */
  readonly kind?: string;
  readonly properties?: readonly string[];
  /** Podman's options, for one that runs in a container. Its unit then only waits for it. */
  readonly container?: readonly string[];
}

/** Begins a scene, whose files and units go when the check ends. */
export function openStage(isUnique = false): void {
  // A guard remembers what a name usually holds, and must not know a scene from its last play.
  suffix = isUnique ? `-${Date.now().toString(36)}` : '';
  defer(() => (suffix = ''));
  fs.rmSync(FOLDER, { recursive: true, force: true });
  fs.mkdirSync(FOLDER);
  defer(() => shell("systemctl stop 'scene-*'; systemctl reset-failed"));
}

export const unitOf = (name: string): string => `scene-${name}${suffix}.service`;

export function heldBy(name: string): number {
  return fs.existsSync(`${FOLDER}/${name}`)
    ? Number(fs.readFileSync(`${FOLDER}/${name}`, 'utf8'))
    : 0;
}

export function hasDied(name: string): boolean {
  try {
    return (
      fs.readFileSync(`${serviceCgroup(`scene-${name}${suffix}`)}/cgroup.procs`, 'utf8') === ''
    );
  } catch {
    return true;
  }
}

export async function startHog({
  name,
  start,
  goal = start,
  rate = 20,
  kind = 'anon',
  properties = [],
  container,
}: Hog): Promise<void> {
  const options = properties.flatMap((each) => ['-p', each]);
  await succeed([
    'systemd-run',
    '-q',
    '-u',
    unitOf(name),
    ...options,
    ...(container ? await inContainer(unitOf(name), container) : []),
    HOG,
    name,
    `${start}`,
    `${goal}`,
    `${rate}`,
    kind,
  ]);
  await eventually(() => heldBy(name) >= start);
}

async function inContainer(name: string, options: readonly string[]): Promise<string[]> {
  defer(() => succeed(`podman rm -fi -t 0 ${name}`));
  const mounts = [HOG, FOLDER].flatMap((path) => ['-v', `${path}:${path}`]);
  const words = `podman run --network none --name ${name}`.split(' ');
  return [...words, ...mounts, ...options, await containerImage()];
}

/** A paused guest of libvirt's that is kept to a node. A hog of the kind `guest` fills its memory. */
export async function startEmptyGuest(node: number, cpu: number): Promise<void> {
  const options = ['-qtest', `pipe:${FOLDER}/qtest`, '-qtest-log', 'none'];
  fs.writeFileSync(
    `${FOLDER}/guest.xml`,
    `<domain type='qemu' xmlns:qemu='http://libvirt.org/schemas/domain/qemu/1.0'>
      <name>scene${suffix}</name><memory unit='GiB'>1</memory><vcpu cpuset='${cpu}'>1</vcpu>
      <numatune><memory mode='strict' nodeset='${node}'/></numatune>
      <os><type arch='x86_64'>hvm</type></os><devices><memballoon model='none'/></devices>
      <qemu:commandline>${options.map((each) => `<qemu:arg value='${each}'/>`).join('')}</qemu:commandline>
    </domain>`,
  );
  defer(() => shell(`virsh destroy scene${suffix} || true`));
  await shell(`cd ${FOLDER}; mkfifo -m 666 qtest.in qtest.out; virsh create guest.xml --paused`);
}

/**
 * Until each has reached its goal or died, or `most` seconds have passed, as when one is slowed.
 * Then so many seconds more, unless `victim` dies.
 */
export async function grow(
  hogs: readonly Hog[],
  victim: string,
  seconds = 3,
  most = 180,
): Promise<string[]> {
  const until = async (limit: number, isDone: () => boolean): Promise<void> => {
    for (const end = Date.now() + limit * 1000; Date.now() < end && !hasDied(victim) && !isDone();)
      await sleep(100);
  };
  fs.writeFileSync(`${FOLDER}/go`, '');
  await until(most, () =>
    hogs.every(({ name, start, goal = start }) => heldBy(name) >= goal || hasDied(name)),
  );
  await until(seconds, () => false);
  return hogs.map(({ name }) => name).filter(hasDied);
}
