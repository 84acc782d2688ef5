// The packaged agent in control of the guest, with its own store, as an operator would have it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { defer } from './check.js';
import { eventually, hog, MiB, putFile, read, shell, start, succeed, UNITS } from './system.js';
import { serviceCgroup, startService } from './workloads.js';

export const attempt = (script: string) => start(['sh', '-c', script]).finish();

/** The answer of a verb, whatever its exit status. */
export async function ask(words: string) {
  const { stdout, stderr } = await attempt(`domainset ${words} --json`);
  assert.ok(stdout, stderr);
  return JSON.parse(stdout);
}

export async function give(...commands: object[]) {
  const running = start('domainset batch -');
  running.child.stdin.end(
    commands.map((each) => JSON.stringify({ host: 'guest', ...each })).join('\n'),
  );
  const { status, stdout, stderr } = await running.finish();
  assert.equal(status, 0, stdout + stderr);
}

/** MiB on each node, for each allocation of a workload. */
export async function grantsOf(workload: string): Promise<Record<string, number>[]> {
  return (await ask('allocation list guest'))
    .filter((each) => each.workload === workload)
    .map(({ placement }) =>
      Object.fromEntries(
        Object.entries<number>(placement).map(([id, pages]) => [id, Math.round(pages / 256)]),
      ),
    );
}

export const granted = (workload: string, ...expected: Record<string, number>[]) =>
  eventually(
    async () => JSON.stringify(await grantsOf(workload)) === JSON.stringify(expected),
    60_000,
  ).catch(async () => assert.deepEqual(await grantsOf(workload), expected));

export const statusOf = async (workload: string) =>
  (await ask('status')).workloads.find((each) => each.workload === workload);

/** What the kernel holds a cgroup to. Without the controller, it may use every node and CPU. */
export function settingsOf(cgroup: string) {
  const or = (file: string, all: string) =>
    fs.existsSync(`${cgroup}/${file}`) ? read(`${cgroup}/${file}`) : all;
  const limit = read(`${cgroup}/memory.max`);
  return {
    mems: or('cpuset.mems.effective', '0-3'),
    cpus: or('cpuset.cpus.effective', '0-3'),
    limit: limit === 'max' ? limit : Number(limit) / MiB,
  };
}

export const holding = (mebibytes: number) =>
  `ExecStart=sh -c '${hog(mebibytes)} | sleep infinity'`;

export async function started<Ending extends { status: unknown; stderr: string }>(
  work: Promise<Ending>,
) {
  const ended = await work;
  assert.equal(ended.status, 0, ended.stderr);
  return ended;
}

/** Starts a service that lasts as long as the check, and gives its cgroup. */
export async function runService(name: string) {
  await started(startService(name));
  return serviceCgroup(name);
}

export function putServices(services: Record<string, string>) {
  for (const [name, text] of Object.entries(services))
    putFile(`${UNITS}/${name}.service`, `[Service]\n${text}\n`);
}

export function takeControl(rules: object[]) {
  defer(() => shell('systemctl stop domainset-agent; domainset hooks remove'));
  return startFresh(rules);
}

/** A fresh store, these rules for the tenant acme, the mode enforce, and every hook. */
export async function startFresh(rules: object[]) {
  await shell(
    'systemctl stop domainset-agent redis-server; rm -rf /var/lib/domainset/* /run/domainset; systemctl start domainset-agent',
  );
  await eventually(async () => (await attempt('domainset host show guest')).status === 0);
  await give(
    { type: 'AdmitTenant', tenant: 'acme' },
    { type: 'AssignWorkloads', tenant: 'acme', rules },
    { type: 'ConfigureHost', mode: 'enforce' },
  );
  await succeed('domainset hooks install');
}
