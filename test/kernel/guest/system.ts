// The guest's processes, files, units and cgroups.
import assert from 'node:assert/strict';
import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from './check.js';

export const MiB = 1024 * 1024;
export const CGROUPS = '/sys/fs/cgroup';
export const UNITS = '/run/systemd/system';

/** Emulation is slow, and the cores may be shared. */
const PATIENCE_MS = 180_000;

/** What every process is started with. */
export const env: NodeJS.ProcessEnv = { PATH: '/usr/sbin:/usr/bin', HOME: '/root' };

export async function eventually<Value>(
  condition: () => Value | Promise<Value>,
  patienceMs = PATIENCE_MS,
) {
  for (const deadline = Date.now() + patienceMs; Date.now() < deadline; await sleep(500)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Still waiting for ${condition}`);
}

export function read(path: string): string {
  return fs.readFileSync(path, 'utf8').trim();
}

/**
 * Starts a process, which is killed when the check ends unless it is `lasting`. Its output is left
 * unread until `finish`, so that a program that writes much stays alive.
 */
export function start(
  command: string | string[],
  options: SpawnOptions & { lasting?: boolean } = {},
) {
  const [file, ...args] = typeof command === 'string' ? command.split(' ') : command;
  const child = spawn(file!, args, { env, ...options, stdio: 'pipe' });
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  const exited = once(child, 'exit');
  const closed = once(child, 'close');
  if (!options.lasting) defer(() => child.kill('SIGKILL'));
  return {
    child,
    exited,
    /** Resolves once it has written something. */
    async ready() {
      await once(child.stdout, 'readable');
      if (child.stdout.readableLength === 0) assert.fail(`${await closed}: ${stderr}`);
    },
    async finish() {
      let stdout = '';
      child.stdout.on('data', (text) => (stdout += text)).resume();
      const [status] = await closed;
      return { status, stdout, stderr };
    },
  };
}

export async function succeed(command: string | string[], options?: SpawnOptions) {
  const { status, stdout, stderr } = await start(command, options).finish();
  assert.equal(status, 0, stderr);
  return stdout;
}

/** Fills a buffer of this size, and then blocks on writing it. */
export const hog = (mebibytes: number) => `dd if=/dev/zero bs=${mebibytes}M count=1`;

export const shell = (script: string) => succeed(['sh', '-ec', script]);

/** Writes a file that lasts as long as the check. */
export function putFile(path: string, text: string) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, text);
  defer(() => fs.rmSync(path, { force: true }));
}

/** Starts a unit that runs as long as the check. */
export async function startUnit(unit: string) {
  defer(() => succeed(`systemctl stop ${unit}`));
  await succeed(`systemctl start ${unit}`);
}

export async function addSwap() {
  await shell('test -f /swap || { fallocate -l 256M /swap; chmod 600 /swap; mkswap /swap; }');
  await shell('swapoff -a; swapon /swap');
  defer(() => succeed('swapoff /swap'));
}

export const isAlive = (cgroup: string) => read(`${cgroup}/cgroup.events`).includes('populated 1');

/** Kills what is in a cgroup that no manager owns, and removes it with those below it. */
export async function removeCgroup(cgroup: string) {
  if (!fs.existsSync(cgroup)) return;
  fs.writeFileSync(`${cgroup}/cgroup.kill`, '1');
  await eventually(() => !isAlive(cgroup));
  await succeed(`find ${cgroup} -type d -delete`);
}

/** MiB on each node, read apart from the product's own parser. */
export function kernelSays(cgroup: string): number[] {
  const anon = read(`${cgroup}/memory.numa_stat`)
    .split('\n')
    .find((line) => line.startsWith('anon '))!;
  return anon
    .split(' ')
    .slice(1)
    .map((field) => Number(field.split('=')[1]) / MiB);
}

export function signal(cgroup: string, name: NodeJS.Signals) {
  for (const pid of read(`${cgroup}/cgroup.procs`).split('\n').filter(Boolean))
    process.kill(Number(pid), name);
}

/** The name of an image for Podman that holds BusyBox. The guest can pull none. */
export async function containerImage() {
  await shell(`podman image exists busybox && exit
    mkdir -p /var/tmp/image/bin; cd /var/tmp/image; cp /usr/bin/busybox bin
    chroot . /bin/busybox --install -s /bin; tar -c . | podman import -q - busybox`);
  return 'localhost/busybox';
}
