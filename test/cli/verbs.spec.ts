import { existsSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { Cli, eventually, parseLines } from '../support/cli.js';
import { allocate, GIB, numactl, withDb1 } from './db1.js';

it('partitions a pasted machine, and shows it now and in the past', async () => {
  const cli = new Cli();
  await cli.ok('host add db1 --from -', { input: `$ numactl -H\n${numactl()}` });
  await cli.ok('tenant add db1 acme --domainset interleave:0-1 --limit 96GiB --reserve 0=16GiB');

  const granted = await cli.ok(['alloc', 'db1', 'acme', '48GiB', '--reason', 'new primary']);

  expect(granted).toBe(
    'Granted a1 to acme: 24 GiB on domain 0, 24 GiB on domain 1.\nRevision 5.\n',
  );
  expect(await cli.ok('occupancy')).toMatch(
    /db1 +0 +24 GiB +128 GiB +█{5}░{19} +19%\n +acme +24 GiB/,
  );
  expect(await cli.json('occupancy')).toMatchObject([
    { host: 'db1', tenant: 'acme', domain: 0, pages: 24 * GIB },
    { host: 'db1', tenant: 'acme', domain: 1, pages: 24 * GIB },
  ]);
  expect(await cli.json('occupancy --host db1 --at 3')).toEqual([]);
  expect(await cli.json('host show db1')).toMatchObject({
    host: 'db1',
    revision: 5,
    pageSize: 4096,
    domains: [
      { id: 0, pages: 128 * GIB, used: 24 * GIB, cpus: [0, 1, 2, 3] },
      { id: 1, pages: 128 * GIB, used: 24 * GIB, cpus: [4, 5, 6, 7] },
    ],
  });
  expect(parseLines(await cli.ok('log --json')).at(-1)).toMatchObject({
    type: 'PagesAllocated',
    actor: userInfo().username,
    reason: 'new primary',
  });
});

it('has a verb for every command, each of which logs that command', async () => {
  const cli = await withDb1();
  const calls = {
    'policy create db1 prefer:1': { type: 'CreateDomainset', domainset: 'prefer:1' },
    'tenant quota db1 acme --limit 1T --domain-limit 0=8G,1=9G --reserve none': {
      type: 'SetQuota',
      limit: '1TiB',
      domainLimits: { 0: '8GiB', 1: '9GiB' },
      reservations: {},
    },
    'thread add db1 acme t --cpu 0 --domainset ft': { type: 'CreateThread', cpu: 0 },
    'object add db1 acme o --stride 4M --color 3': {
      type: 'CreateObject',
      stride: '4MiB',
      color: 3,
    },
    'alloc db1 acme 2G --name a --thread t --object o --offset 1G': { type: 'Allocate' },
    'thread move db1 acme t --cpu 5': { type: 'MoveThread', cpu: 5 },
    'migrate db1 acme a': { type: 'Migrate', allocation: 'a' },
    'policy clear db1 acme --thread t': { type: 'AssignPolicy', thread: 't', domainset: null },
    'free db1 acme a --offset 0G --size 2G': { type: 'Free', size: '2GiB' },
    'policy set db1 acme fixed:1': { type: 'AssignPolicy', domainset: 'fixed:1' },
    'object remove db1 acme o': { type: 'RemoveObject' },
    'thread remove db1 acme t': { type: 'RemoveThread' },
    'tenant remove db1 acme': { type: 'RemoveTenant' },
    'host retire db1': { type: 'RetireHost' },
  };

  for (const call of Object.keys(calls)) await cli.ok(call);

  const logged = parseLines(await cli.ok('log --json')).flatMap(({ command }) => command ?? []);
  expect(logged.slice(2)).toMatchObject(Object.values(calls));
});

it('lists and shows what there is', async () => {
  const acme = { host: 'db1', tenant: 'acme' };
  const cli = await withDb1(
    { type: 'CreateThread', ...acme, thread: 'mysqld', cpu: 5 },
    { type: 'CreateObject', ...acme, object: 'pool' },
    allocate('200GiB', { allocation: 'big', object: 'pool' }),
    { type: 'AssignPolicy', ...acme, domainset: 'fixed:0' },
    allocate('100GiB', { allocation: 'next', wait: true }),
  );
  const views = {
    'host list': /db1 +2 +1 +200 GiB +256 GiB/,
    'tenant list': /acme +round-robin:0 +200 GiB +100 GiB +1/,
    'tenant show db1 acme': /1 +100 GiB +0 B +stranded/,
    'thread list db1 acme': /mysqld +5 +1 +round-robin:0 \(the tenant's\)/,
    'object list --tenant acme': /pool +200 GiB +2 MiB/,
    'allocation list db1': /big +200 GiB +0-1 +interleave:0-1 +main +pool +stranded/,
    'allocation show db1 acme big': /Stranded +100 GiB on domain 1/,
    'policy list db1': /interleave:0-1 +3:4:-1/,
    queue: /next +100 GiB +round-robin:0 +\d+ +72 GiB short/,
  };

  for (const [call, expected] of Object.entries(views))
    expect(await cli.ok(call)).toMatch(expected);
});

describe('host update', () => {
  it('shows a drift in size, records it, and keeps the watermarks', async () => {
    const cli = new Cli();
    await cli.ok('host add db1 --from - --min-free 1GiB', { input: numactl() });

    const shown = await cli.ok('host update db1 --from -', { input: numactl(131_030) });

    expect(shown).toMatch(/0 +size +128 GiB +128 GiB +-42 MiB\nRevision 1/);
    expect((await cli.json('host show db1')).domains).toMatchObject([
      { pages: 131_030 * 256, minFree: GIB },
      { pages: 128 * GIB, minFree: GIB },
    ]);
    expect(await cli.ok('host update db1 --from -', { input: numactl(131_030) })).toMatch(
      /Nothing/,
    );
  });

  it('takes a domain that shrank below its use as a fact', async () => {
    const cli = await withDb1(allocate('200GiB'));
    await cli.ok('host update db1 --from -', { input: numactl(98_304) });
    expect(await cli.ok('occupancy')).toMatch(/over capacity by 4 GiB/);
  });
});

describe('--dry-run', () => {
  it('gives the result that the real thing then gives, and writes nothing', async () => {
    const cli = await withDb1();
    const dry = await cli.json('alloc db1 acme 3GiB --dry-run');
    expect(await cli.json('occupancy')).toEqual([]);
    expect({ ...(await cli.json('alloc db1 acme 3GiB')), dryRun: true }).toEqual(dry);
  });

  it('makes no store, and neither does a read or a refused write', async () => {
    const cli = new Cli();
    await cli.ok('host add db1 --from - --dry-run', { input: numactl() });
    expect(await cli.json('host list')).toEqual([]);
    expect((await cli.run('alloc db1 acme 1GiB')).status).toBe(1);
    expect(existsSync(cli.store)).toBe(false);
  });
});

describe('alloc --wait', () => {
  it('returns once another process has made room', async () => {
    const cli = await withDb1(allocate('250GiB', { allocation: 'hog' }));
    const waiter = cli.start('alloc db1 acme 10GiB --wait --json');
    await eventually(() => waiter.output.stderr.includes('Waiting'));

    expect(await cli.ok('free db1 acme hog')).toMatch(/made room for acme's a2/);

    const { status, stdout } = await waiter.ended;
    expect(status).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({ status: 'granted', placement: { 0: 5 * GIB } });
  });

  it('withdraws the request on a timeout or on Ctrl-C', async () => {
    const cli = await withDb1(allocate('250GiB'));
    const interrupted = cli.start('alloc db1 acme 10GiB --wait');
    await eventually(() => interrupted.output.stderr.includes('Waiting'));
    interrupted.child.kill('SIGINT');

    const ends = [await interrupted.ended, await cli.run('alloc db1 acme 10GiB --timeout 1s')];

    const withdrawn = { status: 1, stderr: expect.stringMatching(/EAGAIN: .* withdrawn/) };
    expect(ends).toMatchObject([withdrawn, withdrawn]);
    expect(await cli.json('queue')).toEqual([]);
  });
});

it('registers this machine into the default store', async () => {
  const cli = new Cli({ DOMAINSET_STORE: undefined });
  await cli.ok('host add here --from local');
  expect((await cli.json('host show here')).domains[0].pages).toBeGreaterThan(0);
  expect(existsSync(join(cli.folder, '.local/share/domainset/log.db'))).toBe(true);
});

it('reads back a host that it printed as JSON', async () => {
  const cli = await withDb1();
  writeFileSync(join(cli.folder, 'db1.json'), await cli.ok('host show db1 --json'));
  await cli.ok('host add twin --from db1.json');
  const [db1, twin] = await cli.json('host list');
  expect(twin.domains).toEqual(db1.domains);
});
