// The guard's levers on a real kernel. bench/scenes has the many plays that its figures come from.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { grow, heldBy, openStage, startHog, unitOf } from '../../../bench/scenes/stage.js';
import { defer } from '../guest/check.js';
import { attempt, give, settingsOf } from '../guest/control.js';
import { eventually, kernelSays, read, shell, signal, succeed } from '../guest/system.js';
import { serviceCgroup } from '../guest/workloads.js';

const ON_2 = ['AllowedMemoryNodes=2', 'CPUAffinity=3'];
const db = { name: 'db', start: 420, properties: ON_2 };
const job = { name: 'job', start: 160, goal: 380, properties: ON_2 };

async function stage(guard: string, ...hogs: (typeof job)[]) {
  openStage(true);
  await give({ type: 'ConfigureHost', guard });
  for (const hog of [db, ...hogs]) await startHog(hog);
  await sleep(6_000);
  return serviceCgroup(unitOf('job').replace('.service', ''));
}

export async function setUp() {
  defer(() => succeed('systemctl stop domainset-agent'));
  await shell(
    'systemctl stop domainset-agent; rm -rf /var/lib/domainset/* /run/domainset; systemctl start domainset-agent',
  );
  await eventually(async () => (await attempt('domainset host show guest')).status === 0);
}

export const checks = {
  async 'a rescue saves the database, is logged, outlasts a crash, and is undone by its command'() {
    const cgroup = await stage('rescue', job);
    assert.deepEqual(await grow([db, job], 'db'), []);
    const [on0, on1] = kernelSays(cgroup);
    assert.ok(on0! + on1! > 60, `${kernelSays(cgroup)}`);
    assert.match(
      await succeed('journalctl -q -p warning -u domainset-agent -n 5'),
      /The guard (sent|moved) .*scene-job/,
    );
    const logged = () => succeed('domainset log guest --type GuardActed --json');
    const event = JSON.parse((await eventually(logged, 60_000)).split('\n')[0]!);
    assert.equal(event.actor, 'guard');

    const rescued = settingsOf(cgroup);
    signal(serviceCgroup('domainset-agent'), 'SIGKILL');
    await succeed(`systemctl set-property --runtime ${unitOf('job')} CPUWeight=50`);
    await eventually(async () => {
      const state = await succeed('systemctl show -p NRestarts -p ActiveState domainset-agent');
      return /NRestarts=1/.test(state) && /ActiveState=active/.test(state);
    });
    assert.deepEqual(settingsOf(cgroup), rescued);
    await succeed(`systemctl stop ${unitOf('db')}`);
    await shell(event.data.undo);
    assert.deepEqual(settingsOf(cgroup), { mems: '2', cpus: '3', limit: 'max' });
  },

  async 'contain slows a pinned grower, and lets it go when the guard is turned down'() {
    const rules = [{ match: 'unit:scene-*', pinned: true }];
    await give(
      { type: 'AdmitTenant', tenant: 'ops' },
      { type: 'AssignWorkloads', tenant: 'ops', rules },
    );
    defer(() => give({ type: 'RemoveTenant', tenant: 'ops' }));
    const cgroup = await stage('contain', job);
    await grow([db, job], 'db', 0, 0);
    await eventually(() => read(`${cgroup}/memory.high`) !== 'max', 60_000);
    await sleep(3_000);
    assert.ok(heldBy('job') < job.goal);
    assert.equal(settingsOf(cgroup).mems, '2');
    assert.deepEqual(await grow([db], 'db', 0), []);
    await succeed(`systemctl stop ${unitOf('db')}`);
    await give({ type: 'ConfigureHost', guard: 'warn' });
    await eventually(() => read(`${cgroup}/memory.high`) === 'max', 30_000);
  },

  async 'cache that churns on a full node brings neither a warning nor an action'() {
    await stage('contain');
    const since = Math.floor(Date.now() / 1000);
    defer(() => shell('rm -f /var/tmp/churn'));
    await shell(`truncate -s 600M /var/tmp/churn
      systemd-run -q --wait -p AllowedMemoryNodes=2 sh -c 'dd if=/dev/zero of=/var/tmp/churn bs=1M count=300 conv=notrunc; cat /var/tmp/churn /var/tmp/churn >/dev/null'`);
    assert.equal(
      await succeed(`journalctl -q -p warning -u domainset-agent --since @${since}`),
      '',
    );
  },
};
