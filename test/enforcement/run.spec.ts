import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../support/cli.js';
import { serve } from '../support/server.js';
import { host, MiB, onLinux, setUp } from './stand-in.js';

onLinux('run, on a stand-in machine', () => {
  /** `cat` runs until its input ends, and echoes to show that it has started. */
  async function startCat({ cli, runArguments, machine }, options = '--size 1GiB') {
    const running = cli.start(runArguments(options, 'cat'));
    running.child.stdin.write('up');
    await eventually(() => running.output.stdout === 'up');
    return { ...running, cgroup: `tenant-acme/${machine.cgroupsIn('tenant-acme')[0]}` };
  }

  test('confines the program before it starts, and leaves nothing behind', async () => {
    const world = await setUp({ domainset: '0-2', limit: '8GiB' });
    const { machine, ledger, records } = world;
    const { child, ended, cgroup } = await startCat(world, '--size 1GiB --domainset il:1-2');
    expect(machine.read('entered')).toContain(`${cgroup}/cgroup.procs`);
    expect(machine.read('policy')).toBe('--interleave=1-2');
    const files = ['cpuset.mems', 'cpuset.cpus', 'memory.max', 'memory.high', 'memory.swap.max'];
    expect(files.map((file) => machine.get(`${cgroup}/${file}`))).toEqual([
      '1-2',
      undefined,
      `${1024 * MiB}`,
      `${960 * MiB}`,
      '0',
    ]);
    expect(machine.get('tenant-acme/cpuset.mems')).toBe('0-2');
    expect(machine.get('tenant-acme/memory.max')).toBe(`${8192 * MiB}`);
    expect((await ledger.ask('host', { host })).tenants[0].used).toEqual({ 1: 131072, 2: 131072 });

    child.stdin.end();
    expect(await ended).toEqual({ status: 0, stdout: 'up', stderr: '' });
    expect(await records()).toEqual(['main']);
    expect(machine.cgroupsIn('tenant-acme')).toEqual([]);
  });

  test('passes arguments and the exit status as they are, and keeps back its token', async () => {
    const { cli, runArguments, records, ledger } = await setUp();
    const args = ['$(touch x); `id`', '--json', '--', '', '-c', '*', 'two\nlines'];
    const script = 'printf "[%s]" "$@" "$DOMAINSET_TOKEN" "$KEPT"; exit 42';
    const { status, stdout } = await cli.run(
      runArguments('--size 1GiB', 'sh', '-c', script, 'sh', ...args),
      { env: { DOMAINSET_TOKEN: 'secret', KEPT: 'kept' } },
    );
    expect([status, stdout]).toEqual([42, [...args, '', 'kept'].map((arg) => `[${arg}]`).join('')]);
    expect(await records()).toEqual(['main']);
    const { items } = await ledger.ask('events', { type: ['PagesAllocated', 'PagesFreed'] });
    expect(items.map(({ event }) => event.reason)).toEqual(['run sh', 'ended with status 42']);
  });

  test.each([
    ['SIGTERM', 143],
    ['SIGUSR1', 138],
  ])('passes on %s, and exits %i', async (signal, expected) => {
    const world = await setUp();
    const { child, ended } = await startCat(world);
    child.kill(signal);
    expect(await ended).toMatchObject({ status: expected, stderr: '' });
    expect(await world.records()).toEqual(['main']);
  });

  test.each([
    ['oom 1\noom_kill 1', /stopped cat for needing more than its 1GiB/],
    ['oom 0\noom_kill 1', /stopped cat within its 1GiB/],
  ])('says why the kernel stopped it, from %j', async (events, message) => {
    const world = await setUp();
    const { ended, cgroup } = await startCat(world);
    world.machine.set(cgroup, { 'memory.events': events });
    process.kill(Number(world.machine.get(`${cgroup}/cgroup.procs`)), 'SIGKILL');
    expect(await ended).toMatchObject({ status: 137, stderr: expect.stringMatching(message) });
    expect(await world.records()).toEqual(['main']);
  });

  test.each([
    [1, /for needing more than its 1GiB/],
    [512, /within its 1GiB/],
  ])("says why it met its tenant's limit, of which others held %i MiB", async (held, message) => {
    const world = await setUp({ limit: '1GiB' });
    const { ended, cgroup } = await startCat(world);
    world.machine.set(cgroup, { 'memory.events': 'oom 0\noom_kill 1' });
    world.machine.set('tenant-acme', {
      'memory.events.local': 'oom 1',
      'memory.current': held * MiB,
    });
    process.kill(Number(world.machine.get(`${cgroup}/cgroup.procs`)), 'SIGKILL');
    expect(await ended).toMatchObject({ status: 137, stderr: expect.stringMatching(message) });
  });

  test('frees only once the strays are dead', async () => {
    const world = await setUp();
    const { machine, records } = world;
    const { child, ended, cgroup } = await startCat(world);
    machine.set(cgroup, { 'cgroup.events': 'populated 1', 'cgroup.kill': '' });
    child.kill('SIGTERM');
    await eventually(() => machine.get(`${cgroup}/cgroup.kill`) === '1');
    expect(await records()).toHaveLength(3);
    machine.set(cgroup, { 'cgroup.events': 'populated 0' });
    expect((await ended).status).toBe(143);
    expect(await records()).toEqual(['main']);
  });

  test('leaves a daemon running, with its grant', async () => {
    const world = await setUp();
    const { child, ended, cgroup } = await startCat(world);
    world.machine.set(cgroup, { 'cgroup.events': 'populated 1', 'cgroup.kill': '' });
    child.stdin.end();
    expect((await ended).status).toBe(0);
    expect(world.machine.get(`${cgroup}/cgroup.kill`)).toBe('');
    expect(await world.records()).toHaveLength(3);
  });

  test('waits for room, under the partition in force when it is granted', async () => {
    const { cli, runArguments, ledger, machine, records } = await setUp({ domainset: 'fixed:0' });
    await ledger.execute({ type: 'Allocate', host, tenant: 'acme', size: '4GiB' });
    const wait = () => cli.start(runArguments('--size 1GiB --wait', 'echo', 'ran'));
    const [cancelled, patient] = [wait(), wait()];
    await eventually(() =>
      [cancelled, patient].every(({ output }) => /Waiting/.test(output.stderr)),
    );
    cancelled.child.kill('SIGTERM');
    expect(await cancelled.ended).toMatchObject({ status: 143, stdout: '' });

    await ledger.execute({ type: 'AssignPolicy', host, tenant: 'acme', domainset: 'fixed:3' });
    expect(await patient.ended).toMatchObject({ status: 0, stdout: 'ran\n' });
    expect(machine.read('policy')).toBe('--membind=3');
    expect(machine.get('tenant-acme/cpuset.mems')).toBe('0,3');
    expect(await records()).toEqual(['main', 'a1']);
  });

  test("with a tenant's token, keeps the program's status when the service has gone", async () => {
    const world = await setUp();
    const service = await serve({ store: world.cli.store });
    const token = await service.token({ name: 'app', role: 'tenant', tenant: 'acme' });
    const cli = service.cli(token);
    cli.env.PATH = world.cli.env.PATH;
    const { child, ended } = await startCat({ ...world, cli }, '--size 1GiB --json');
    await service.stop('SIGKILL');
    child.stdin.end();
    const { status, stderr } = await ended;
    const [warning, outcome] = stderr.split('\n');
    expect([status, warning]).toEqual([0, expect.stringContaining('agent will reclaim it')]);
    expect(JSON.parse(outcome)).toMatchObject({
      status: 0,
      placement: { 0: 262144 },
      freed: false,
    });
  });

  test('does not run what the ledger denies', async () => {
    const { cli, runArguments, records, machine } = await setUp({ limit: '1GiB' });
    const ran = await cli.run(runArguments('--size 2GiB', 'echo', 'ran'));
    expect(ran).toMatchObject({ status: 1, stdout: '', stderr: expect.stringMatching(/^EDQUOT/) });
    expect(await records()).toEqual(['main']);
    expect(machine.cgroupsIn('tenant-acme')).toEqual([]);
  });

  test('never starts a program that it cannot move into the cgroup', async () => {
    const { cli, runArguments, ledger, machine, records } = await setUp({ domainset: 'fixed:0' });
    await ledger.execute({ type: 'Allocate', host, tenant: 'acme', size: '4GiB' });
    const { output, ended } = cli.start(runArguments('--size 1GiB --wait', 'echo', 'ran'));
    await eventually(() => /Waiting/.test(output.stderr));
    machine.set(`tenant-acme/${machine.cgroupsIn('tenant-acme')[0]}/cgroup.procs`, { folder: '' });
    await ledger.execute({ type: 'Free', host, tenant: 'acme', allocation: 'a1' });
    expect(await ended).toMatchObject({ status: 1, stdout: '' });
    expect(output.stderr).toMatch(/Cannot write \d+ to .*cgroup.procs/);
    expect(await records()).toEqual(['main']);
  });

  test('names everything that is missing, before anything is written', async () => {
    const { cli, runArguments, machine, revision } = await setUp();
    machine.write('etc/domainset/host', 'db2');
    machine.set('', { 'cgroup.controllers': 'memory' });
    rmSync(join(machine.root, 'usr/bin/numactl'));
    const before = [await revision(), machine.snapshot()];
    const { status, stderr } = await cli.run(runArguments('--size 1GiB', 'no-such-program'), {
      env: { PATH: machine.root },
    });
    expect(status).toBe(1);
    for (const lack of ['is not db1', 'no cpuset controller', 'numactl is missing', 'no program']) {
      expect(stderr).toContain(lack);
    }
    expect([await revision(), machine.snapshot()]).toEqual(before);
  });

  test('refuses where a memory policy cannot be set, or a domain has shrunk', async () => {
    const { cli, runArguments, machine } = await setUp();
    machine.write('usr/bin/numactl', '#!/bin/sh\necho "set_mempolicy: forbidden" >&2; exit 1');
    machine.setNode(2, 2048);
    const { status, stderr } = await cli.run(runArguments('--size 1GiB', 'true'));
    expect(status).toBe(1);
    expect(stderr).toMatch(/domain 2 has 2 GiB, not 4 GiB.*set_mempolicy: forbidden/);
  });

  test('wants "--" before the program', async () => {
    const { cli, machine } = await setUp();
    const ran = await cli.run(`run db1 acme --root ${machine.root} --size 1GiB echo --json`);
    expect(ran.status).toBe(2);
  });

  test('a dry run shows the steps and the obstacles, and writes nothing', async () => {
    const { cli, runArguments, machine, revision } = await setUp({ domainset: '2-3' });
    machine.write('etc/domainset/host', 'laptop');
    const before = [await revision(), machine.snapshot()];
    const { status, stdout, stderr } = await cli.run(
      runArguments('--size 1GiB --dry-run', 'echo', 'a b'),
    );
    expect(status).toBe(0);
    expect(stdout).toMatch(/1 GiB on domain 2\.[^]*cpuset.mems +2\ncpuset.cpus +4-5\n/);
    expect(stdout).toContain("numactl --membind=2 -- echo 'a b'");
    expect(stderr).toContain('It could not run here. This machine is not db1');
    expect([await revision(), machine.snapshot()]).toEqual(before);
  });

  test('generates the command for FreeBSD', async () => {
    const { cli, runArguments, machine } = await setUp();
    machine.write('usr/bin/cpuset', '');
    chmodSync(join(machine.root, 'usr/bin/cpuset'), 0o755);
    const options = '--size 1GiB --os freebsd --domainset prefer:1/0-1 --cpu 3';
    expect(await cli.json(runArguments(options, 'echo', '$HOME'))).toMatchObject({
      placement: { 1: 262144 },
      command: [
        `${machine.root}/usr/bin/cpuset`,
        ...'-l 2-3 -n first-touch:1 -- echo $HOME'.split(' '),
      ],
      warnings: [expect.stringContaining('does not limit')],
      obstacles: [],
    });
  });
});
