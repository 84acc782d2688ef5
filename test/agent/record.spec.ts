import fs from 'node:fs';
import { join } from 'node:path';
import { Spool } from '@domainset/agent';
import { Cli, eventually, scratchFolder } from '../support/cli.js';
import { FakeMachine, GiB, MiB } from '../support/fake-machine.js';
import { host, setUp } from './support.js';

const DB = 'system.slice/db.service';
const acme = (...rules: string[]) => [
  { type: 'AdmitTenant', tenant: 'acme' },
  { type: 'AssignWorkloads', tenant: 'acme', rules: rules.map((match) => ({ match })) },
];
const heldBy = ({ picture }) =>
  picture?.workloads.find(({ cgroup }) => cgroup === DB).bytes[0] / MiB;

describe('outside use', () => {
  const outside = async ({ view }) =>
    (await view()).domains.map((domain) => (domain.outside ?? 0) / 256);

  test('is what the kernel cannot reclaim and no grant covers', async () => {
    const world = await setUp([
      {
        bytes: 8 * GiB,
        kernel: 100 * MiB,
        cache: GiB,
        pools: { [2 * MiB]: { count: 9, used: 4 } },
      },
      { bytes: 8 * GiB },
    ]);
    const { machine, ledger, run } = world;
    machine.cgroup(DB, { anon: { 0: 1000 * MiB } });
    machine.cgroup('system.slice/web.service', { anon: { 1: 300 * MiB } });
    const { tick } = world.start();
    await tick();
    expect(await outside(world)).toEqual([1100, 300]);
    expect((await world.view()).domains[0].hugePages).toMatchObject([{ count: 9, outside: 4 }]);

    const allocate = { type: 'Allocate', tenant: 'acme' };
    await run(...acme('unit:*.service'));
    expect(
      await ledger.execute({ ...allocate, host, size: '7GiB', domainset: 'fixed:0' }),
    ).toMatchObject({ code: 'ENOMEM' });
    await run({ ...allocate, size: '600MiB', domainset: 'fixed:0', workload: 'unit:db.service' });
    await tick();
    expect(await outside(world)).toEqual([500, 300]);

    // A grant that names no workload covers those of the tenant that have none of their own.
    await run({ ...allocate, size: '2GiB', domainset: 'interleave:0-1' });
    await tick();
    expect(await outside(world)).toEqual([500, 0]);
  });

  test("includes the kernel's watermarks", async () => {
    const world = await setUp();
    const zone = (name, high, managed, protection) =>
      `Node 1, zone ${name}\n  pages free 5\n        min 1\n        high ${high}\n        managed ${managed}\n        protection: (0, ${protection})\n  pagesets\n    cpu: 0\n              count: 0\n              high:  99999`;
    const zones = [zone('DMA', 256, 512, 9000), zone('Normal', 2560, 2_000_000, 0)];
    world.machine.write('proc/zoneinfo', zones.join('\n'));
    await world.start().tick();
    expect(await outside(world)).toEqual([0, 12]);
  });

  test('takes no room if the agent is told so', async () => {
    const world = await setUp();
    world.machine.cgroup(DB, { anon: { 0: GiB } });
    await world.start({ outside: false }).tick();
    expect(await outside(world)).toEqual([0, 0]);
  });

  test('reaches the ledger a score of times, and then once a minute, on a restless host', async () => {
    const { machine, start, view } = await setUp();
    const { tick } = start();
    for (let look = 0; look < 42; look++) {
      machine.cgroup(DB, { anon: { 0: (1 + (look % 2)) * GiB } });
      await tick();
    }
    expect((await view()).revision).toBe(23);
  });

  test('is left to the later of two agents', async () => {
    const { machine, start, view, lines } = await setUp();
    const earlier = start({ spool: new Spool(), outside: false, heartbeat: 0 });
    await earlier.tick();
    const later = start();
    for (const gibibytes of [1, 2]) {
      machine.cgroup(DB, { anon: { 0: gibibytes * GiB } });
      await later.tick();
      await earlier.tick();
    }
    expect((await view()).domains[0].outside).toBe(2 * 1024 * 256);
    expect(lines.join()).toContain('A later agent records db1');
  });
});

describe('the recording', () => {
  async function running(settings: (folder: string) => object = () => ({})) {
    const world = await setUp();
    const { tick } = world.start(settings(world.folder));
    const hold = (mebibytes: number, seconds?: number) => {
      world.machine.cgroup(DB, { anon: { 0: mebibytes * MiB } });
      return tick(seconds);
    };
    await hold(100);
    return { ...world, hold };
  }

  test('has no gap for a store that was away, and leaves no file behind', async () => {
    const { link, hold, picture, folder } = await running();
    expect(fs.existsSync(folder)).toBe(false);
    link.isUp = false;
    for (const mebibytes of [200, 300, 400]) await hold(mebibytes, 60);
    expect(fs.readdirSync(folder)).toHaveLength(1);
    link.isUp = true;
    await hold(500);
    const moments = await Promise.all([30, 90, 150, 186, 190].map(picture));
    expect(moments.map(heldBy)).toEqual([100, 200, 300, 400, 500]);
    expect(moments.filter(({ gap }) => gap)).toEqual([]);
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  test('shows a gap for what a full spool dropped, and goes on', async () => {
    const limits = { bytes: 1500, unsavedBytes: 1500 };
    const { link, hold, picture, lines } = await running((folder) => ({
      spool: new Spool(folder, limits),
    }));
    link.isUp = false;
    for (let step = 2; step < 12; step++) await hold(step * 100, 60);
    link.isUp = true;
    await hold(2000);
    await hold(3000);
    expect(await picture(300)).toMatchObject({ gap: { cause: 'lost' }, picture: undefined });
    expect(heldBy(await picture())).toBe(3000);
    expect(lines.join()).toContain('The spool is full');
  });

  test('waits in memory while the disk takes nothing', async () => {
    const { link, hold, picture, lines, folder } = await running();
    fs.writeFileSync(folder, 'in the way');
    link.isUp = false;
    for (const mebibytes of [200, 300]) await hold(mebibytes, 60);
    link.isUp = true;
    await hold(400);
    expect(heldBy(await picture(90))).toBe(200);
    expect(lines.join()).toContain(`Cannot spool to ${folder}`);
  });

  test('passes over what a crash left in the spool, and shows the reboot', async () => {
    const { machine, link, hold, picture, folder, start, at } = await running();
    link.isUp = false;
    for (const mebibytes of [200, 300]) await hold(mebibytes, 60);
    fs.appendFileSync(join(folder, fs.readdirSync(folder)[0]), '\n{"type":"Pict\0\0\0');
    fs.writeFileSync(join(folder, '000000000009.entries'), '{"type":"Nonsense"}\n7\nnull');
    machine.write('proc/sys/kernel/random/boot_id', 'second-boot');
    link.isUp = true;
    await start().tick(600);
    expect(heldBy(await picture(125))).toBe(300);
    expect((await picture(400)).gap).toEqual({ from: at(125), to: at(725), cause: 'reboot' });
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  test.each([
    ['forward a little', 60, 'clock'],
    ['back a little', -60, 'clock'],
    ['forward by a day', 86_400, 'clock'],
    ['back by a day', -86_400, 'clock'],
  ])('survives a clock that is stepped %s, and set right', async (_, seconds, cause) => {
    const { clocks, hold, picture, ledger } = await running();
    clocks.offset = seconds * 1000;
    await hold(200);
    await hold(250);
    clocks.offset = 0;
    for (const mebibytes of [300, 400, 500]) await hold(mebibytes, 40);
    expect(heldBy(await picture(5))).toBe(100);
    expect((await picture(7)).gap).toMatchObject({ cause });
    expect(heldBy(await picture())).toBe(500);
    expect(await ledger.ask('verify', { host })).toMatchObject({ intact: true });
  });

  test('drops its old end after the days that it is told to keep', async () => {
    const { hold, picture } = await running(() => ({ keptDays: 1 }));
    for (let day = 1; day <= 4; day++) await hold(100 * day, 86_400);
    expect((await picture(5)).gap).toMatchObject({ cause: 'unrecorded' });
    expect(heldBy(await picture(3 * 86_400 + 5))).toBe(300);
  });

  test('keeps hostile names as text, each with its tenant', async () => {
    const { machine, hold, picture, run, view } = await running();
    const names = ['__proto__', '\u001b[2J\u202e', '"; DROP --', '*', 'é'.repeat(120)];
    await run(...acme('cgroup:/*'));
    for (const name of names) machine.cgroup(name, { anon: { 1: 64 * MiB } });
    const deep = Array(6).fill('x'.repeat(250)).join('/');
    machine.cgroup(deep, { anon: { 1: 64 * MiB } });
    await hold(100);
    const owned = (await picture()).picture.workloads.filter(({ tenant }) => tenant === 'acme');
    expect(owned.map(({ cgroup }) => cgroup).sort()).toEqual([...names, deep].sort());
    expect((await view()).observation.usage).toEqual({ acme: { 1: 6 * 64 * 256 } });
  });
});

describe('a pass by a wrong clock', () => {
  const DAY = 86_400;

  async function withLease() {
    const world = await setUp();
    const { tick } = world.start();
    await tick();
    const lease = { type: 'Allocate', tenant: 'acme', size: '1MiB', ttl: 3600 };
    await world.run(...acme(), lease);
    for (let minute = 0; minute < 12; minute++) await tick(60);
    /** The store is a file, so it has the machine's clock. */
    const step = (seconds: number) => (world.ledger.clock.now += seconds * 1000);
    return { ...world, step, once: () => world.start().agent.once(), lease };
  }

  test.each(['first-boot', 'next-boot'])('ahead, in %s, leaves the ledger alone', async (boot) => {
    const { machine, step, once, view, lines, ledger, lease, wait } = await withLease();
    const before = await view();
    machine.write('proc/sys/kernel/random/boot_id', boot).cgroup(DB, { anon: { 0: GiB } });
    step(400 * DAY);
    await expect(once()).rejects.toMatchObject({ code: 'EAGAIN' });
    expect(lines.join()).toContain('clock may have jumped ahead');
    step(-400 * DAY);
    expect(await view()).toEqual(before);
    wait(5);
    await once();
    const expiresAt = new Date(ledger.clock.now + 3_600_000).toISOString();
    expect(await ledger.run([{ ...lease, host }])).toMatchObject([{ expiresAt }]);
  });

  test('is believed once the clock has held for ten minutes, as after a long time off', async () => {
    const { machine, step, once, view, wait, ledger } = await withLease();
    machine.write('proc/sys/kernel/random/boot_id', 'next-boot');
    step(400 * DAY);
    await expect(once()).rejects.toMatchObject({ code: 'EAGAIN' });
    wait(601);
    await once();
    expect(Date.parse((await view()).time)).toBe(ledger.clock.now);
  });

  test('a year behind says so, and hides nothing', async () => {
    const { step, once, lines, picture } = await withLease();
    step(-365 * DAY);
    await once();
    expect(lines.join()).toContain("in this machine's future");
    step(365 * DAY);
    expect(await picture(60)).toMatchObject({ picture: {}, gap: undefined });
  });

  test.each([true, false])(
    "that is a host's first waits only for a lease: %s",
    async (hasLease) => {
      const { run, ledger, start } = await setUp();
      const domains = [0, 1].map((id) => ({ id, size: '8GiB' }));
      const ttl = hasLease ? 3600 : undefined;
      await run({ type: 'RegisterHost', domains }, ...acme());
      await run({ type: 'Allocate', tenant: 'acme', size: '1MiB', ttl });
      ledger.clock.now += 400_000 * DAY;
      const { agent, tick } = start();
      await tick();
      expect(
        await agent.once().then(
          () => 'written',
          ({ code }) => code,
        ),
      ).toBe(hasLease ? 'EAGAIN' : 'written');
    },
  );

  test('is not one that merely comes long after the last', async () => {
    const { once, wait } = await withLease();
    wait(400 * DAY);
    await expect(once()).resolves.toBeUndefined();
  });

  test.each(['the store', 'the agent alone'])(
    'behind, with %s, fails and says why',
    async (who) => {
      const { step, clocks, once, lines } = await withLease();
      if (who === 'the store') step(-600);
      else clocks.offset = -3_600_000;
      await expect(once()).rejects.toMatchObject({ code: 'EAGAIN' });
      expect(lines.at(-1)).toContain('so no picture is recorded');
    },
  );
});

describe('a spooled incident', () => {
  async function spooled(...incidents: object[]) {
    const world = await setUp();
    await world.start().tick();
    const file = join(world.folder, '000000000001.incidents');
    const kills = incidents.map((more) => ({ kind: 'oom-kill', time: world.at(1), ...more }));
    fs.mkdirSync(world.folder);
    fs.writeFileSync(file, kills.map((each) => JSON.stringify(each)).join('\n'));
    return { ...world, file };
  }

  test.each(['readFileSync', 'readdirSync'] as const)('outlasts a failing %s', async (call) => {
    const { start, incidents, file, folder, picture, at } = await spooled({});
    const real = fs[call] as (...args: unknown[]) => never;
    const spy = jest.spyOn(fs, call).mockImplementation((path, ...rest) => {
      if (path !== file && path !== folder) return real(path, ...rest);
      throw Object.assign(new Error('i/o error'), { code: 'EIO' });
    });
    const { tick } = start();
    await expect(tick()).rejects.toThrow(`Cannot read ${folder}`);
    expect(fs.existsSync(file)).toBe(true);
    expect(await picture()).toMatchObject({ time: at(10) });
    spy.mockRestore();
    await tick();
    expect(await incidents()).toHaveLength(1);
  });

  test('is sent although the ledger refuses the pass', async () => {
    const { start, incidents, run } = await spooled({});
    await run({ type: 'RetireHost' });
    await expect(start().tick()).rejects.toThrow('retired');
    expect(await incidents()).toHaveLength(1);
  });

  test('is not lost with a bad one beside it, nor with its own bad evidence', async () => {
    const world = await spooled({ kind: 'nonsense' }, { domain: 0 }, { domain: 1, footage: 7 });
    await world.start().tick();
    expect((await world.incidents()).map(({ domain }) => domain).sort()).toEqual([0, 1]);
  });
});

test('a retired host is not registered again', async () => {
  const { start, run } = await setUp();
  await start().tick();
  await run({ type: 'RetireHost' });
  await expect(start().tick()).rejects.toMatchObject({
    message: expect.stringContaining('retired'),
  });
});

test('a new user records a machine, stops, and looks back', async () => {
  const cli = new Cli();
  const machine = new FakeMachine(scratchFolder()).cgroup(DB, { anon: { 0: GiB } });
  const root = `--root ${machine.root}`;
  expect(await cli.ok(`record --once ${root}`)).toContain('register this machine as db1');
  expect(await cli.json('host show db1')).toMatchObject({ fallback: 'nearest' });

  machine.cgroup(DB, { anon: { 0: 2 * GiB } });
  const { child, output, ended } = cli.start(`record ${root}`);
  await eventually(() => output.stdout.includes('record real use'));
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
  const now = await cli.json(`top --at now ${root}`);
  expect(now).toMatchObject({ gap: { cause: 'silent' }, workloads: [{ bytes: { 0: 2 * GiB } }] });
});
