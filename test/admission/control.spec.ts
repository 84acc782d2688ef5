// The real command, hook and agent. The kernel is a folder, and systemctl a stand-in that writes to it.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { createClient, moveWorkload } from '@domainset/client';
import { eventually } from '../support/cli.js';
import { GiB, MiB } from '../support/fake-machine.js';
import { serve } from '../support/server.js';
import { send } from '../service/support.js';
import { host, setUp } from './support.js';

const PAGES_IN_GIB = GiB / 4096;
const CGROUP = 'system.slice/job-1.service';
const workload = 'unit:job-1.service';

async function withService(mode = 'enforce') {
  const world = await setUp(mode);
  const { machine, cli } = world;
  machine.write(
    'usr/bin/systemctl',
    `#!/bin/sh
    echo systemctl "$@" >>${machine.root}/calls
    cgroup=${machine.root}/sys/fs/cgroup/system.slice/$4
    for word; do case $word in
      AllowedMemoryNodes=*) echo \${word#*=} >$cgroup/cpuset.mems.effective ;;
      MemoryMax=*) echo \${word#*=} >$cgroup/memory.max ;;
    esac; done`,
  );
  machine.write('usr/bin/migratepages', '#!/bin/sh');
  chmodSync(join(machine.root, 'usr/bin/migratepages'), 0o755);
  const setRule = (rule: object) =>
    cli.batch([
      { type: 'AssignWorkloads', host, tenant: 'acme', rules: [{ match: 'unit:job-*', ...rule }] },
    ]);
  await setRule({ size: '1GiB', domainset: 'fixed:0' });
  machine.write('etc/systemd/system/job-1.service', '[Service]\nExecStart=/bin/job');
  await world.hooks('install');
  const agent = await world.startAgent('--interval 1s');
  machine.cgroup(CGROUP, { anon: { 0: 100 * MiB } });
  const isSet = (file: string, value: unknown) =>
    eventually(
      () =>
        world.has(`sys/fs/cgroup/${CGROUP}/${file}`) &&
        world.read(`sys/fs/cgroup/${CGROUP}/${file}`).trim() === `${value}`,
    );
  const verb = (words: string) => cli.run(`${words} --root ${machine.root}`);
  const state = async () =>
    JSON.parse((await verb('status --json')).stdout).workloads.find(
      (each) => each.workload === workload,
    );
  if (mode !== 'watch') await eventually(async () => (await state())?.state === 'protected');
  if (mode !== 'watch') await isSet('memory.max', GiB);
  return { ...world, agent, setRule, isSet, verb, state };
}

test('a start that no hook told of is placed, and resize and status agree with the kernel', async () => {
  const { verb, isSet, grants, cli } = await withService();
  expect(await verb('status')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/job-1.service +acme +100 MiB +1 GiB +0 +protected/),
  });
  expect(await verb(`resize ${workload} 2GiB`)).toMatchObject({
    status: 0,
    stdout: `${workload} now has 2 GiB on domain 0.\n`,
  });
  await isSet('memory.max', 2 * GiB);
  expect(await verb(`resize ${workload} 64MiB`)).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('would get it killed'),
  });
  expect((await verb('resize job-1 1GiB')).stderr).toContain(`Did you mean "${workload}"?`);
  expect(await grants()).toEqual({ [workload]: { 0: 2 * PAGES_IN_GIB } });
  const [{ allocation }] = await cli.json('allocation list');
  expect(await cli.ok(`explain ${host} acme ${allocation}`)).toContain(
    'That was not carried out whole. It holds 100 MiB',
  );
  await cli.ok('verify');
});

test('a move whose pages stay says so over HTTP and in the library, and stays charged', async () => {
  const { cli, grants } = await withService();
  const server = await serve({ store: cli.store });
  const token = await server.token({ name: 'acme', role: 'tenant', tenant: 'acme' });
  const result = await moveWorkload(createClient({ url: server.url, token }), {
    host,
    workload,
    to: '1',
  });
  expect(result).toMatchObject({
    status: 'partial',
    obstacle: expect.stringContaining('100 MiB stayed on domain 0'),
  });
  expect(await grants()).toEqual({ [workload]: { 0: 25_600, 1: PAGES_IN_GIB } });
  const answer = await send(server, `POST /v1/hosts/${host}/resize`, {
    body: { workload, size: '3GiB' },
  });
  expect(JSON.parse(answer.text)).toMatchObject({
    status: 'done',
    placement: { 0: 25_600, 1: 3 * PAGES_IN_GIB },
  });
});

test('a raised rule says what it will do, and reaches the running service', async () => {
  const { cli, machine, isSet, setRule, state } = await withService();
  machine.write('plan.yaml', (await cli.ok('dump')).replace('size: 1GiB', 'size: 3GiB'));
  expect(await cli.ok(`apply -f ${machine.root}/plan.yaml`)).toContain(
    'is running, and its agent will resize it to 3 GiB',
  );
  await isSet('memory.max', 3 * GiB);
  await setRule({ size: '3GiB', domainset: 'rr:0-1', cells: 2 });
  await eventually(async () => (await state()).remedy === 'systemctl restart job-1.service');
});

test('with no agent, resize changes nothing, and status says so', async () => {
  const { agent, verb, grants } = await withService();
  agent.child.kill();
  await agent.ended;
  expect(await verb(`resize ${workload} 2GiB`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('No agent is running'),
  });
  expect(await verb('status')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/stopped at[^]*does not answer hooks/),
  });
  expect(await grants()).toEqual({ [workload]: { 0: PAGES_IN_GIB } });
});

test('what a service leaves in tmpfs stays charged under its name, across a restart of the agent', async () => {
  const { agent, machine, grants, startAgent, cli, state } = await withService();
  machine.cgroup(CGROUP, { shmem: { 0: 64 * MiB }, limit: GiB, mems: '0' });
  await eventually(async () => (await state()).held[0] === 164 * MiB);
  agent.child.kill('SIGSTOP');
  machine.remove(CGROUP).cgroup('system.slice', { shmem: { 0: 64 * MiB } });
  agent.child.kill('SIGCONT');
  await eventually(async () => (await grants())[workload]?.[0] === 16_384);
  agent.child.kill();
  await agent.ended;
  await cli.ok(`agent --once --root ${machine.root}`);
  expect(await grants()).toEqual({ [workload]: { 0: 16_384 } });
  expect((await cli.json(`host show ${host}`)).domains[0].outside).toBeUndefined();
  machine.cgroup('system.slice', { shmem: {} });
  await startAgent();
  await eventually(async () => !(await grants())[workload]);
});

test('watch sets nothing, and status says how to change that', async () => {
  const { state, read } = await withService('watch');
  await eventually(state);
  expect(await state()).toMatchObject({
    state: 'unprotected',
    remedy: `domainset host configure ${host} --mode enforce`,
  });
  expect(read('calls')).not.toContain('set-property');
});

test('a domain of only movable memory holds a service by policy, and no container', async () => {
  const { cli, machine, hook, hooks, read, startAgent } = await setUp();
  const zone = (id: number, name: string) => `Node ${id}, zone ${name}\n  managed 1000\n`;
  machine.write('proc/zoneinfo', zone(0, 'Normal') + zone(1, 'Movable'));
  const rules = ['unit:job-*', 'container:*'].map((match) => ({
    match,
    size: '1GiB',
    domainset: 'fixed:1',
  }));
  await cli.batch([{ type: 'AssignWorkloads', host, tenant: 'acme', rules }]);
  await hooks('install');
  await startAgent();
  expect((await hook('systemd', 'admit job-1.service')).status).toBe(0);
  expect(read('run/systemd/system/job-1.service.d/zz-domainset.conf')).toMatch(
    /AllowedMemoryNodes=0-1\n[^]*NUMAMask=1\nNUMAPolicy=bind/,
  );
  const container = await hook(
    'podman',
    'admit',
    `{"linux":{"cgroupsPath":"x:libpod:${'a'.repeat(64)}"}}`,
  );
  expect(container).toMatchObject({ status: 1 });
});

test('a release frees the grant of its own start only', async () => {
  const { machine, hook, hooks, grants, startAgent } = await setUp();
  machine.write('etc/systemd/system/job-1.service', '[Service]\nMemoryMax=1G');
  await hooks('install');
  await startAgent();
  for (const start of ['first', 'second']) await hook('systemd', 'admit job-1.service', '', start);
  await hook('systemd', 'release job-1.service', '', 'first');
  expect(Object.values((await grants())[workload])).toEqual([PAGES_IN_GIB]);
  await hook('systemd', 'release job-1.service', '', 'second');
  expect(await grants()).toEqual({});
});

test('in strict a hook waits for an agent that is starting', async () => {
  const { machine, hook, hooks, startAgent } = await setUp('strict');
  machine.write('etc/systemd/system/job-1.service', '[Service]\nMemoryMax=1G');
  await hooks('install');
  const waiting = hook('systemd', 'admit job-1.service');
  await startAgent();
  expect(await waiting).toMatchObject({ status: 0, stderr: '' });
});
