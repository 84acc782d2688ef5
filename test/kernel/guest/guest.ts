import assert from 'node:assert/strict';
import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from '@domainset/client';
import type { Command } from '@domainset/domain';

export const MiB = 1024 * 1024;
export const host = 'guest';
export const SUBTREE = '/sys/fs/cgroup/system.slice/domainset-tenants.service';
export const SERVER = 'http://127.0.0.1:7420';
export const ADMIN_TOKEN = 'the-administrator-of-a-throwaway-guest';

/** Emulation is slow, and the cores may be shared. */
const PATIENCE_MS = 180_000;

export const ledger = createClient({ url: SERVER, token: ADMIN_TOKEN, timeoutSeconds: 180 });

/** What every process is started with. It gets the agent's token once there is one. */
export const env: NodeJS.ProcessEnv = { PATH: '/usr/bin', DOMAINSET_SERVER: SERVER };

export async function execute(command: Omit<Command, 'host'> & Record<string, unknown>) {
  const answer = await ledger.execute({ ...command, host } as Command);
  assert.ok(answer.ok, JSON.stringify(answer));
}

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

/** Its output is left unread until `finish`, so that a program that writes much stays alive. */
export function start(command: string | string[], options: SpawnOptions = {}) {
  const [file, ...args] = typeof command === 'string' ? command.split(' ') : command;
  const child = spawn(file!, args, { env, ...options, stdio: 'pipe' });
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  const exited = once(child, 'exit');
  const closed = once(child, 'close');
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

export function cgroupsOf(tenant: string): string[] {
  const folder = `${SUBTREE}/tenant-${tenant}`;
  return fs
    .readdirSync(folder)
    .filter((name) => name.startsWith('run-'))
    .map((name) => `${folder}/${name}`);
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

export async function ledgerSays(tenant: string): Promise<number[]> {
  const { used, pageSize } = await ledger.ask('tenant', { host, tenant });
  return [0, 1, 2, 3].map((id) => ((used[id] ?? 0) * pageSize) / MiB);
}

export async function holdsNothing(tenant: string): Promise<boolean> {
  const { counts } = await ledger.ask('tenant', { host, tenant });
  return counts.allocations === 0 && counts.threads === 1 && cgroupsOf(tenant).length === 0;
}

export async function findings(): Promise<string[]> {
  const { items } = await ledger.ask('drift', { host });
  return items[0]!.findings.map(({ tenant = host, kind }) => `${tenant} ${kind}`);
}

let serving: ReturnType<typeof start> | undefined;

export const service = {
  async start() {
    const secrets = { DOMAINSET_STORE: '/run/log.db', DOMAINSET_ADMIN_TOKEN: ADMIN_TOKEN };
    const options = { env: { PATH: env.PATH, HOME: '/run', ...secrets } };
    serving = start('domainset serve --log-level silent', options);
    await serving.ready();
  },
  async stop() {
    serving?.child.kill('SIGKILL');
    await serving?.exited;
  },
};

export function signal(cgroup: string, name: NodeJS.Signals) {
  for (const pid of read(`${cgroup}/cgroup.procs`).split('\n').filter(Boolean))
    process.kill(Number(pid), name);
}
