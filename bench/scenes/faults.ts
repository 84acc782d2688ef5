// The packaged agent on a real kernel, while things around it go wrong.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from '../../test/kernel/guest/check.js';
import {
  ask,
  attempt,
  give,
  granted,
  holding,
  putServices,
  runService,
  settingsOf,
  takeControl,
} from '../../test/kernel/guest/control.js';
import {
  CGROUPS,
  eventually,
  putFile,
  shell,
  signal,
  start,
  succeed,
} from '../../test/kernel/guest/system.js';
import { serviceCgroup } from '../../test/kernel/guest/workloads.js';
import { grow, type Hog, openStage, startHog, unitOf } from './stage.js';

const DATA = '/var/lib/domainset';
const AGENT = serviceCgroup('domainset-agent');
const [WEBHOOK_PORT, METRICS_PORT] = [7430, 7431];
const ON_2 = ['AllowedMemoryNodes=2', 'CPUAffinity=3'];
const db: Hog = { name: 'db', start: 420, properties: ON_2 };
const job: Hog = { name: 'job', start: 160, goal: 380, properties: ON_2 };

const cgroupOf = (name: string): string => `${CGROUPS}/system.slice/${unitOf(name)}`;
const agentPid = (): Promise<string> => succeed('systemctl show -P MainPID domainset-agent');

async function incidentsOf(kind: string): Promise<unknown[]> {
  const { stdout } = await attempt('domainset incidents guest --json');
  return stdout.split('\n').filter((line) => line.includes(`"${kind}"`));
}

/** The agent starts on a fresh store once the workloads have, as in the guard's scenes. */
async function stage(options: string, ...hogs: Hog[]): Promise<void> {
  openStage(true);
  for (const hog of hogs) await startHog(hog);
  putFile('/etc/domainset/agent.env', `DOMAINSET_AGENT_OPTIONS=${options}\n`);
  defer(() => succeed('systemctl stop domainset-agent'));
  await shell(`rm -rf ${DATA}/* /run/domainset; systemctl start domainset-agent`);
  await eventually(async () => (await attempt('domainset host show guest')).status === 0);
  await sleep(6_000);
}

/** Puts the store and the spool on a small disk of their own. */
async function useSmallDisk(): Promise<void> {
  await shell(`mkdir -p ${DATA}; mount -t tmpfs -o size=24M,mpol=bind:0 disk ${DATA}`);
  defer(() => succeed(`umount ${DATA}`));
}

/** Gives what makes room again. */
async function fillDisk(): Promise<() => void> {
  const { stderr } = await attempt(`dd if=/dev/zero of=${DATA}/filler bs=1k`);
  assert.match(stderr, /No space left/);
  return () => fs.rmSync(`${DATA}/filler`);
}

/** Gives the list that the posts go into. */
async function startWebhook(): Promise<{ kind: string; text: string }[]> {
  const posts: { kind: string; text: string }[] = [];
  const server = createServer((request, response) => {
    void json(request).then((body) => {
      posts.push(body as (typeof posts)[number]);
      response.end();
    });
  });
  defer(() => server.close().closeAllConnections());
  await once(server.listen(WEBHOOK_PORT, '127.0.0.1'), 'listening');
  return posts;
}

export async function setUp(): Promise<void> {
  await succeed('systemctl stop domainset-agent');
}

export const checks = {
  async 'warn tells the journal, the metrics and a webhook that was away, and writes to no cgroup'(): Promise<string> {
    const slow = { ...job, start: 1, rate: 4 };
    await stage(`--metrics ${METRICS_PORT} --notify http://127.0.0.1:${WEBHOOK_PORT}/`, db, slow);
    const pid = (await agentPid()).trim();
    const trace = start(`strace -f -qq -e trace=openat,mkdir,rmdir -o /run/scene/trace -p ${pid}`);
    await grow([db, slow], 'db', 0, 0);
    const metrics = async (): Promise<string> =>
      (await fetch(`http://127.0.0.1:${METRICS_PORT}/metrics`)).text();
    const [, seconds] = await eventually(async () =>
      /^domainset_forecast_seconds_left\{of="2",workload="unit:scene-job.*} (\S+)$/m.exec(
        await metrics(),
      ),
    );
    assert.notDeepEqual(await grow([db, slow], 'db'), []);
    await eventually(async () => /incidents_total\{kind="oom-kill".*} [1-9]/.test(await metrics()));
    trace.child.kill();
    await trace.exited;

    const calls = fs.readFileSync('/run/scene/trace', 'utf8').split('\n');
    const onCgroups = calls.filter((line) => line.includes(CGROUPS));
    assert.ok(onCgroups.length > 100);
    assert.deepEqual(
      onCgroups.filter((line) => !line.includes('O_RDONLY')),
      [],
    );
    assert.deepEqual(settingsOf(cgroupOf('job')), { mems: '2', cpus: '0-3', limit: 'max' });
    const journal = await succeed(`journalctl -q -o cat -p warning _PID=${pid}`);
    assert.match(journal, /Domain 2 will run out .*unit:scene-job/);

    const posts = await startWebhook();
    await succeed('systemctl restart domainset-agent');
    await eventually(() => posts.some(({ kind }) => kind === 'oom-kill'));
    assert.match(posts[0]?.text ?? '', /^guest: Domain 2 will run out/);
    return `forecast with ${Math.round(Number(seconds))} s left; posted ${posts.map(({ kind }) => kind).join(' ')}`;
  },

  async 'a rescue on a full disk saves the database, and is logged once there is room'(): Promise<void> {
    await useSmallDisk();
    await stage('--guard rescue', db, job);
    const [pid, makeRoom] = [await agentPid(), await fillDisk()];
    assert.deepEqual(await grow([db, job], 'db', 10), []);
    makeRoom();
    await eventually(() => succeed('domainset log guest --type GuardActed --json'));
    assert.notDeepEqual(await incidentsOf('rescue'), []);
    assert.equal(await agentPid(), pid);
    await succeed('domainset verify');
  },

  ...Object.fromEntries(
    Object.entries({ back: -3_600, forward: 3_600 }).map(([way, seconds]) => [
      `a clock that steps ${way} stops no rescue, and loses none`,
      async (): Promise<void> => {
        const step = (by: number): Promise<string> => succeed(['date', '-s', `${by} seconds`]);
        await stage('--guard rescue', db, job);
        await step(seconds);
        const died = await grow([db, job], 'db', 10).finally(() => step(-seconds));
        assert.deepEqual(died, []);
        await eventually(async () => (await incidentsOf('rescue')).length > 0);
        await eventually(() => succeed('domainset log guest --type GuardActed --json'));
        await succeed('domainset verify');
      },
    ]),
  ),

  ...Object.fromEntries(
    ['workload', 'agent'].map((victim) => [
      `the ${victim} is killed in the middle of a rescue`,
      async (): Promise<void> => {
        await stage('--guard rescue', db, job);
        const [pid, cgroup] = [await agentPid(), cgroupOf('job')];
        const growing = grow([db, job], 'db', 0, 60);
        // The first write to the cgroup is seen at once, and systemd is told only after it.
        while (JSON.stringify(settingsOf(cgroup)) === '{"mems":"2","cpus":"0-3","limit":"max"}')
          await sleep(5);
        signal(victim === 'agent' ? AGENT : cgroup, 'SIGKILL');
        assert.deepEqual(await growing, victim === 'agent' ? [] : ['job']);
        const isPending = 'grep -rqs applying /run/domainset/workloads';
        await eventually(async () => (await attempt(isPending)).status !== 0);
        if (victim === 'workload') {
          const dropIns = `ls /run/systemd/system*/${unitOf('job')}.d`;
          await eventually(async () => (await attempt(dropIns)).stdout === '');
          assert.equal(await agentPid(), pid);
          return;
        }
        const rescued = settingsOf(cgroup);
        assert.notEqual(rescued.mems, '2');
        await succeed('systemctl daemon-reload');
        assert.deepEqual(settingsOf(cgroup), rescued);
        await eventually(() => succeed('domainset log guest --type GuardActed --json'), 60_000);
      },
    ]),
  ),

  async 'a restart on a full disk leaves no grant of the old start'(): Promise<void> {
    await useSmallDisk();
    putServices({ 'f-app': holding(24) });
    await takeControl([{ match: 'unit:f-app.service', size: '64MiB', domainset: 'fixed:1' }]);
    const cgroup = await runService('f-app');
    await granted('unit:f-app.service', { 1: 64 });
    const makeRoom = await fillDisk();
    await succeed('systemctl restart f-app');
    makeRoom();
    await isGrantedToThisStart(cgroup);
  },

  async 'a hook that gave up does not free the grant of the next start'(): Promise<void> {
    putServices({ 'f-app': holding(24) });
    await takeControl([{ match: 'unit:f-app.service', size: '64MiB', domainset: 'fixed:1' }]);
    await give({ type: 'ConfigureHost', mode: 'strict' });
    await eventually(() => fs.readFileSync(`${DATA}/roster`, 'utf8').startsWith('strict'));
    defer(() => signal(AGENT, 'SIGCONT'));
    signal(AGENT, 'SIGSTOP');
    assert.notEqual((await attempt('systemctl start f-app')).status, 0);
    const next = runService('f-app');
    await sleep(3_000);
    signal(AGENT, 'SIGCONT');
    const cgroup = await next;
    await sleep(15_000);
    await isGrantedToThisStart(cgroup);
  },
};

async function isGrantedToThisStart(cgroup: string): Promise<void> {
  const invocation = (await succeed('systemctl show -P InvocationID f-app')).trim();
  await eventually(async () => {
    const grants = (await ask('allocation list guest')) as { instance?: string }[];
    return grants.length === 1 && grants[0]?.instance?.includes(invocation);
  });
  await granted('unit:f-app.service', { 1: 64 });
  await eventually(() => settingsOf(cgroup).limit === 64);
  assert.equal(settingsOf(cgroup).mems, '1');
}
