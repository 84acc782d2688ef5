// A service on a fresh ledger that knows the guest, and the product's own units.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { createClient } from '@domainset/client';
import type { Command } from '@domainset/domain';
import { defer } from './check.js';
import { CGROUPS, env, MiB, removeCgroup, shell, start, succeed } from './system.js';

export const host = 'guest';
export const SUBTREE = `${CGROUPS}/system.slice/domainset-tenants.service`;
const STORE = '/run/ledger/log.db';
export const SERVER = 'http://127.0.0.1:7420';
export const ADMIN_TOKEN = 'the-administrator-of-a-throwaway-guest';

export const ledger = createClient({ url: SERVER, token: ADMIN_TOKEN, timeoutSeconds: 180 });

export async function execute(command: Omit<Command, 'host'> & Record<string, unknown>) {
  const answer = await ledger.execute({ ...command, host } as Command);
  assert.ok(answer.ok, JSON.stringify(answer));
}

export function cgroupsOf(tenant: string): string[] {
  const folder = `${SUBTREE}/tenant-${tenant}`;
  return fs
    .readdirSync(folder)
    .filter((name) => name.startsWith('run-'))
    .map((name) => `${folder}/${name}`);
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
  /** It outlives the check that starts it. */
  async start() {
    const secrets = { DOMAINSET_STORE: STORE, DOMAINSET_ADMIN_TOKEN: ADMIN_TOKEN };
    const options = { env: { PATH: env.PATH, HOME: env.HOME, ...secrets }, lasting: true };
    serving = start('domainset serve --log-level silent', options);
    await serving.ready();
  },
  async stop() {
    serving?.child.kill('SIGKILL');
    await serving?.exited;
  },
};

/** Registers the guest from sysfs, admits acme, and gives every process an agent's token. */
export async function startLedger() {
  fs.rmSync(dirname(STORE), { recursive: true, force: true });
  fs.mkdirSync(dirname(STORE));
  defer(service.stop);
  await service.start();
  defer(() => delete env.DOMAINSET_SERVER && delete env.DOMAINSET_TOKEN);
  Object.assign(env, { DOMAINSET_SERVER: SERVER, DOMAINSET_TOKEN: ADMIN_TOKEN });
  await succeed(`domainset host add ${host} --from local`);
  await execute({ type: 'AdmitTenant', tenant: 'acme' });
  env.DOMAINSET_TOKEN = (await ledger.issueToken({ name: 'agent', role: 'agent', host })).token;
}

/** Leaves the tenants' cgroup running and empty. */
export async function startTenants() {
  await shell('systemctl daemon-reload; systemctl stop domainset-agent');
  await succeed('systemctl start domainset-tenants');
  for (const name of fs.readdirSync(SUBTREE).filter((each) => each.startsWith('tenant-'))) {
    await removeCgroup(`${SUBTREE}/${name}`);
  }
}
