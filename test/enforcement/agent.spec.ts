import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { RefusalError } from '@domainset/domain';
import { Agent, AgentLog, LinuxKernel, pauseAfter, TopologyWatch } from '@domainset/agent';
import { Machine } from '../../libs/machine/src/confinement/machine.js';
import { RunNames } from '../../libs/machine/src/confinement/run-names.js';
import { Subtree } from '../../libs/machine/src/confinement/subtree.js';
import { eventually } from '../support/cli.js';
import { host, MiB, onLinux, setUp } from './stand-in.js';

const acme = { host, tenant: 'acme' };

/** An agent in this process, with the role of one, whose service a test can take away. */
async function withAgent(tenant = {}, settings = {}) {
  const world = await setUp(tenant);
  world.ledger.clock.now = Date.now();
  const real = world.ledger.as({ role: 'agent', actor: 'db1-agent', host });
  const link = { isUp: true, beforeCommand: async () => {} };
  const away = () => Promise.reject(new RefusalError('EIO', 'The service is away.'));
  const service = {
    ...real,
    ask: (...args) => (link.isUp ? real.ask(...args) : away()),
    execute: (...args) => link.beforeCommand().then(() => real.execute(...args)),
  };
  const lines: string[] = [];
  const log = new AgentLog((level, message) => lines.push(`${level}: ${message}`));
  const machine = new Machine(world.machine.root, {});
  const subtree = Subtree.locate(machine);
  const names = new RunNames(machine, subtree.top.path);
  const agent = new Agent(service, new LinuxKernel(machine, log, { control: { subtree } }), log, {
    ...{ host, interval: 0.01, heartbeat: 300, threshold: '16MiB' },
    topology: new TopologyWatch(machine, log, settings),
    ...settings,
  });
  const addRun = async (name, more = {}) => {
    const answers = await world.ledger.run([
      { type: 'CreateThread', ...acme, thread: name },
      { type: 'Allocate', ...acme, thread: name, allocation: name, size: '1GiB', ...more },
    ]);
    expect(answers).toMatchObject([{ ok: true }, { ok: true }]);
  };
  const reports = async () =>
    (await world.ledger.ask('events', { type: ['UsageObserved'] })).items.map(
      ({ event }) => event.data.usage,
    );
  return { ...world, agent, link, lines, names, addRun, reports };
}

onLinux('the agent, on a stand-in machine', () => {
  test('keeps cgroups equal to the ledger, whatever the tenants are called', async () => {
    const { agent, machine, ledger } = await withAgent({ domainset: '0-1', limit: '2GiB' });
    const odd = ['cgroup.procs', 'memory.max'];
    await ledger.run(odd.map((tenant) => ({ type: 'AdmitTenant', host, tenant })));
    machine.set('holder', { 'cgroup.events': 'populated 0' });
    const outside = () => machine.snapshot().filter(([path]) => !path.includes('/domainset'));
    const before = outside();
    await agent.pass();
    expect(machine.cgroupsIn()).toEqual([
      'holder',
      ...['acme', ...odd].map((name) => `tenant-${name}`),
    ]);
    expect(machine.get('tenant-acme/memory.max')).toBe(`${2048 * MiB}`);
    expect(machine.get('tenant-memory.max/cpuset.mems')).toBe('0-3');
    const settled = machine.snapshot();
    await agent.pass();
    expect(machine.snapshot()).toEqual(settled);

    machine.set('tenant-acme', { 'cpuset.mems': '0-3' });
    machine.set('tenant-memory.max', { 'cgroup.events': 'populated 1' });
    await ledger.run([
      { type: 'SetQuota', ...acme, limit: null },
      ...odd.map((tenant) => ({ type: 'RemoveTenant', host, tenant })),
    ]);
    await agent.pass();
    expect(machine.get('tenant-acme/cpuset.mems')).toBe('0-1');
    expect(machine.get('tenant-acme/memory.max')).toBe('max');
    expect(machine.cgroupsIn()).toEqual(['holder', 'tenant-acme', 'tenant-memory.max']);
    expect(outside()).toEqual(before);
  });

  test('lowers a limit only as far as the kernel can go without killing', async () => {
    const { agent, machine, ledger, lines } = await withAgent({ limit: '4GiB' });
    const limitAfterPass = () =>
      agent.pass().then(() => machine.get('tenant-acme/memory.max') / MiB);
    await ledger.execute({ type: 'Allocate', ...acme, size: '2GiB' });
    await agent.pass();
    await ledger.execute({ type: 'SetQuota', ...acme, limit: '1GiB' });
    expect(await limitAfterPass()).toBe(2048);

    machine.set('tenant-acme', { 'memory.current': 1500 * MiB });
    await ledger.execute({ type: 'Free', ...acme, allocation: 'a1' });
    expect([await limitAfterPass(), await limitAfterPass()]).toEqual([2048, 2048]);
    expect(lines.filter((line) => line.includes('would meet by killing'))).toHaveLength(1);
    machine.set('tenant-acme', { 'memory.stat': `inactive_file ${600 * MiB}` });
    expect(await limitAfterPass()).toBe(1024);
  });

  test("keeps a run's domains in its tenant's cpuset, whatever the partition becomes", async () => {
    const { agent, machine, ledger, names, addRun } = await withAgent({
      domainset: 'prefer:0/0-1',
    });
    const run = `tenant-acme/${names.own()}`;
    await addRun(names.own());
    machine.set(run, { 'cpuset.mems': '0-1' });
    await ledger.execute({ type: 'AssignPolicy', ...acme, domainset: 'prefer:3/2-3' });
    await agent.pass();
    expect(['tenant-acme', run].map((cgroup) => machine.get(`${cgroup}/cpuset.mems`))).toEqual([
      '0-3',
      '0-1',
    ]);
  });

  test('reclaims the runs that died, and nothing else', async () => {
    const { agent, machine, ledger, names, addRun, records } = await withAgent();
    const [, boot, scope, pid, started] = names.own().split('-');
    const child = spawn('true');
    await once(child, 'exit');
    const name = (...parts) => ['run', ...parts].join('-');
    const dead = {
      exited: name(boot, scope, child.pid, started),
      pidReused: name(boot, scope, pid, 1),
      beforeReboot: name('00000000', scope, pid, started),
    };
    const kept = {
      starting: names.own(),
      orphanedButRunning: name(boot, scope, pid, 2),
      ofAnotherNamespace: name(boot, '000000', child.pid, started),
      notOfRun: 'run-nightly',
    };
    for (const each of Object.values({ ...dead, ...kept })) await addRun(each);
    const namesake = name(boot, scope, pid, 3);
    await addRun(namesake, { thread: 'main' });
    await addRun(name(boot, scope, pid, 4), { size: '15GiB', wait: true });
    await ledger.execute({ type: 'CreateThread', ...acme, thread: name(boot, scope, pid, 5) });
    machine.set(`tenant-acme/${dead.exited}`, { 'cgroup.events': 'populated 0' });
    machine.set(`tenant-acme/${kept.starting}`, { 'cgroup.events': 'populated 0' });
    machine.set(`tenant-acme/${kept.orphanedButRunning}`, { 'cgroup.events': 'populated 1' });

    await agent.pass();
    const left = [...Object.values(kept), namesake];
    expect((await records()).sort()).toEqual(['main', ...left, ...left].sort());
    expect(machine.cgroupsIn('tenant-acme').sort()).toEqual(
      [kept.starting, kept.orphanedButRunning].sort(),
    );
  });

  test('reclaims a real run once its supervisor has been killed', async () => {
    const { agent, cli, runArguments, records } = await withAgent();
    const { child, output, ended } = cli.start(runArguments('--size 1GiB', 'cat'));
    child.stdin.write('up');
    await eventually(() => output.stdout);
    await agent.pass();
    expect(await records()).toHaveLength(3);
    child.kill('SIGKILL');
    child.stdin.end();
    await ended;
    await agent.pass();
    expect(await records()).toEqual(['main']);
  });

  test('names the idle process of a run that was killed at the gate', async () => {
    const { agent, machine, names, addRun, lines } = await withAgent();
    const name = names.own().replace(/\d+$/, '1');
    await addRun(name);
    const gate = `${machine.root}/domainset-gate-1`;
    execFileSync('mkfifo', [gate]);
    const idle = spawn('flock', ['--no-fork', gate, 'true']);
    const warningsWith = async (pid) => {
      machine.set(`tenant-acme/${name}`, { 'cgroup.events': 'populated 1', 'cgroup.procs': pid });
      await agent.pass();
      return lines.filter((line) => line.includes('idle flock'));
    };
    try {
      expect(await warningsWith(process.pid)).toEqual([]);
      expect(await warningsWith(idle.pid)).toEqual([expect.stringContaining(`"kill ${idle.pid}"`)]);
    } finally {
      idle.kill();
    }
  });

  test('records use only when it has changed enough to matter', async () => {
    const { agent, machine, ledger, reports } = await withAgent({ domainset: 'il:0-1' });
    await ledger.execute({ type: 'Allocate', ...acme, size: '4GiB' });
    const recordedAfter = async (...use) => {
      const before = (await reports()).length;
      machine.use('tenant-acme', use);
      await agent.pass();
      return (await reports()).length > before;
    };
    expect(await recordedAfter(100, 1000)).toBe(true);
    expect(await reports()).toEqual([{ acme: { 0: 25600, 1: 256000 } }]);
    expect(await recordedAfter(116, 1050)).toBe(false);
    expect(await recordedAfter(117, 1000, 10)).toBe(true);
    // Small, but it crosses into drift.
    expect(await recordedAfter(117, 1000, 20)).toBe(true);
    await ledger.execute({ type: 'Free', ...acme, allocation: 'a1' });
    expect(await recordedAfter(117, 1000, 20)).toBe(true);
    expect(await recordedAfter(117, 1000, 20)).toBe(false);
  });

  test('does not record a sample from before a run ended', async () => {
    const { agent, machine, ledger, link, reports } = await withAgent({ domainset: 'fixed:0' });
    await ledger.execute({ type: 'Allocate', ...acme, size: '1GiB' });
    machine.use('tenant-acme', [1000]);
    link.beforeCommand = async () => {
      machine.use('tenant-acme', [0]);
      await ledger.execute({ type: 'Free', ...acme, allocation: 'a1' });
    };
    await agent.pass();
    expect(await reports()).toEqual([{}]);
  });

  test('notices a changed topology, but not the noise of a reboot', async () => {
    const { agent, machine, ledger, lines } = await withAgent();
    const sizesAfterPass = async () => {
      await agent.pass();
      return (await ledger.ask('host', { host })).domains.map(({ pages }) => pages / 256);
    };
    machine.setNode(1, 4096 - 42);
    expect(await sizesAfterPass()).toEqual([4096, 4096, 4096, 4096]);
    machine.setNode(2, 2048);
    expect(await sizesAfterPass()).toEqual([4096, 4054, 2048, 4096]);
    await ledger.execute({ type: 'Allocate', ...acme, size: '1GiB' });
    machine.setNode(3, 0);
    expect(await sizesAfterPass()).toEqual([4096, 4054, 2048, 4096]);
    expect(lines.at(-1)).toMatch(/^warning: The topology is not recorded.* domain 3/);
  });

  test('only warns of a topology that it is told to keep', async () => {
    const { agent, machine, ledger, lines } = await withAgent({}, { keepTopology: true });
    machine.setNode(2, 8192);
    await agent.pass();
    expect((await ledger.ask('host', { host })).domains[2].pages).toBe(4096 * 256);
    expect(lines.at(-1)).toMatch(/^warning: The topology is not recorded.* domain 2/);
  });

  test('changes nothing while the service is away, and then recovers', async () => {
    const { agent, machine, ledger, link, lines, reports } = await withAgent({}, { heartbeat: 0 });
    const stop = new AbortController();
    link.isUp = false;
    const serving = agent.serve(stop.signal);
    await eventually(() => lines.length > 0);
    expect(machine.cgroupsIn()).toEqual([]);
    link.isUp = true;
    await eventually(() => lines.some((line) => line.includes('answers again')));
    expect(machine.cgroupsIn()).toEqual(['tenant-acme']);
    expect(lines.filter((line) => line.includes('is away'))).toHaveLength(1);
    const { length } = await reports();
    await eventually(async () => (await reports()).length > length);
    stop.abort();
    await serving;
    await ledger.close();
  });

  test('backs off to a minute at most', () => {
    const pauses = (random) => [0, 1, 2, 3, 4, 5000].map((n) => pauseAfter(n, 5, () => random));
    expect(pauses(1)).toEqual([5, 10, 20, 40, 60, 60]);
    expect(pauses(0)).toEqual([5, 5, 10, 20, 30, 30]);
  });

  test('a dry run, and a machine that is another host, write nothing', async () => {
    const { cli, machine, revision } = await setUp({ domainset: '1-2' });
    const before = [await revision(), machine.snapshot()];
    const root = `--root ${machine.root}`;
    expect(await cli.ok(`agent db1 ${root} --dry-run`)).toContain(
      `would write 1-2 to ${machine.subtree}/tenant-acme/cpuset.mems`,
    );
    const refused = await cli.run(`agent db1 ${root}`, { env: { DOMAINSET_THIS_HOST: 'db2' } });
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('is not db1') });
    expect([await revision(), machine.snapshot()]).toEqual(before);
  });

  test('observes existing cgroups without writing, and drift shows what it saw', async () => {
    const { cli, machine, ledger } = await setUp({ domainset: 'fixed:1' });
    await ledger.run([
      { type: 'AdmitTenant', host, tenant: 'rest' },
      { type: 'Allocate', ...acme, size: '1GiB' },
      { type: 'Allocate', host, tenant: 'rest', size: '1GiB' },
    ]);
    machine.use('../machine.slice', [350, 400]);
    machine.use('../machine.slice/machine-qemu\\x2d1.scope', [300, 100]);
    machine.use('../machine.slice/machine-qemu\\x2d2.scope', [0, 300]);
    const before = machine.snapshot();
    const maps = ['acme=machine.slice/machine-qemu\\x2d*', 'rest=/machine.slice', 'rest=gone'];
    const { child, output, ended } = cli.start(
      ['agent', '--root', machine.root, ...maps.flatMap((map) => ['--observe', map])],
      { env: { DOMAINSET_THIS_HOST: host } },
    );
    await eventually(() => output.stdout.includes('record the use of 2 tenants'));
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({ status: 0, stderr: expect.stringMatching(/matches gone/) });
    expect(machine.snapshot()).toEqual(before);

    const drifted = await cli.run('drift db1');
    expect(drifted.status).toBe(1);
    expect(drifted.stdout).toMatch(/acme +0 +0 B +300 MiB +outside round-robin:1/);
    expect(drifted.stdout).toMatch(/acme +1 +1 GiB +400 MiB/);
    expect(drifted.stdout).toMatch(/rest +0 +256 MiB +50 MiB/);
    expect(JSON.parse((await cli.run('drift --tenant rest --json')).stdout)).toMatchObject([
      { host, status: 'drifted', findings: [{ kind: 'unmatched', tenant: 'rest' }] },
    ]);
  });
});
