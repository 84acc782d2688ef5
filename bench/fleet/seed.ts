import { randomUUID } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { openDomainset } from '@domainset/application';
import { AGENT_PREFIX, type Command, orThrow, POLICIES } from '@domainset/domain';
import { CLI, runNode } from '../support/processes.js';
import { scratchFile } from '../support/stores.js';

export const TENANTS = Array.from({ length: 8 }, (_, at) => `tenant-${at}`);
const ALLOCATIONS = 24;
const REPORTS = 20;
const HOUR_MS = 3_600_000;

export interface SeededFleet {
  readonly store: string;
  /** Each host's agent's, by host. */
  readonly tokens: Readonly<Record<string, string>>;
  /** A time at which every host held half of its allocations. */
  readonly halfway: string;
}

/** A copy of its own. The original is kept under .cache, since it takes minutes to write. */
export async function seededFleet(hosts: number): Promise<SeededFleet> {
  const folder = resolve('.cache/bench', `ruled-fleet-${hosts}`);
  const facts = join(folder, 'facts.json');
  if (!existsSync(facts)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const fleet = await seed(join(folder, 'log.db'), hosts);
    await runNode([CLI, '--store', fleet.store, '--json', 'rebuild']);
    writeFileSync(facts, JSON.stringify(fleet));
  }
  const store = scratchFile('log.db');
  cpSync(folder, dirname(store), { recursive: true });
  return { ...(JSON.parse(readFileSync(facts, 'utf8')) as SeededFleet), store };
}

function usageReport(host: string, mebibytes: number): Command {
  const use = { 0: `${mebibytes}MiB`, 1: `${mebibytes}MiB` };
  const usage = Object.fromEntries(TENANTS.map((tenant) => [tenant, use]));
  return { type: 'RecordUsage', host, usage, validForSeconds: 605 };
}

async function seed(store: string, count: number): Promise<SeededFleet> {
  const began = Date.now() - 2 * HOUR_MS;
  let now = began;
  const service = await openDomainset({
    store,
    environment: { now: () => now, newId: randomUUID },
  });
  const hosts = Array.from({ length: count }, (_, at) => `host-${at}`);
  const tokens: Record<string, string> = {};
  for (const half of [0, 1]) {
    for (const [index, host] of hosts.entries()) {
      now = began + half * HOUR_MS + index;
      for await (const answers of service.batch([[...lifeOf(host, index, half)]]))
        for (const answer of answers) orThrow(answer);
    }
  }
  for (const host of hosts)
    tokens[host] = (await service.issueToken({ name: host, role: 'agent', host })).token ?? '';
  await service.close();
  return { store, tokens, halfway: new Date(began + HOUR_MS / 2).toISOString() };
}

function* lifeOf(host: string, index: number, half: number): Generator<Command> {
  if (half === 0) {
    const domains = ['0-31', '32-63'].map((cpus, id) => ({ id, size: '256GiB', cpus }));
    yield { type: 'RegisterHost', host, domains, mode: 'enforce' };
    for (const [at, tenant] of TENANTS.entries()) {
      const policy = POLICIES[at % POLICIES.length];
      const domainset = policy === 'prefer' ? `prefer:${at % 2}` : `${policy}:all`;
      yield { type: 'AdmitTenant', host, tenant, domainset, limit: '128GiB' };
      yield { type: 'AssignWorkloads', host, tenant, rules: [{ match: `unit:${tenant}-*` }] };
    }
  }
  for (let at = (half * ALLOCATIONS) / 2; at < ((half + 1) * ALLOCATIONS) / 2; at++) {
    const [tenant = '', size] = [TENANTS[at % TENANTS.length], 1 + ((index + at * 7) % 16)];
    const names = {
      allocation: `${AGENT_PREFIX}job-${at}`,
      workload: `unit:${tenant}-${at}.service`,
    };
    yield { type: 'Allocate', host, tenant, ...names, size: `${size}GiB`, cells: 1 };
  }
  for (let at = 0; at < REPORTS / 2; at++) yield usageReport(host, 100 + at);
}
