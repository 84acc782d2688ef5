import { framesOf } from '@domainset/domain';
import { KINDS } from '../kills/kinds.js';
import { GiB, MiB } from '../support/fake-machine.js';
import { setUp } from './support.js';

const [DB, BACKUP] = ['system.slice/db.service', 'system.slice/backup.service'];

const report = (cgroup: string, { pid = 430, constraint = 'CPUSET' } = {}) => [
  'tar invoked oom-killer: gfp_mask=0x140dca(GFP_HIGHUSER_MOVABLE), order=0, oom_score_adj=0',
  `oom-kill:constraint=CONSTRAINT_${constraint},nodemask=(null),cpuset=backup.service,mems_allowed=1,global_oom,task_memcg=/${cgroup},task=postgres,pid=${pid},uid=0`,
  `Out of memory: Killed process ${pid} (postgres) total-vm:9kB, anon-rss:8kB, file-rss:0kB, shmem-rss:0kB, UID:0`,
];

/** A database on domain 1, and a backup that has nearly filled the rest of it. */
async function nearlyFull() {
  const world = await setUp();
  const { machine, run } = world;
  machine.cgroup(DB, { anon: { 1: 5 * GiB } });
  const { tick } = world.start();
  await tick();
  await run(
    { type: 'AdmitTenant', tenant: 'acme' },
    { type: 'AssignWorkloads', tenant: 'acme', rules: [{ match: 'unit:db.*' }] },
  );
  for (const mebibytes of [1024, 2048, 2800]) {
    machine.cgroup(BACKUP, { anon: { 1: mebibytes * MiB } });
    await tick();
  }
  return { ...world, tick };
}

describe('an OOM kill', () => {
  test('is recorded once, with its report and the minutes before it', async () => {
    const { machine, ledger, tick, logKernel, incidents, at, lines } = await nearlyFull();
    logKernel('eth0: link up', ...report(DB), 'eth0: link down');
    machine.kill(DB).remove(DB);
    await tick();
    await tick();
    const victim = { workload: 'unit:db.service', tenant: 'acme', process: 'postgres', pid: 430 };
    const listed = await incidents();
    expect(listed).toMatchObject([{ kind: 'oom-kill', time: at(22), domain: 1, victim }]);
    expect(lines.join()).toContain(`explain --incident ${listed[0].id}`);

    const whole = await ledger.ask('incident', { incident: listed[0].id });
    expect(whole.report.split('\n').map((line) => line.split(';')[1])).toEqual(report(DB));
    const growth = [...framesOf(whole.footage)].map(
      ({ picture }) => picture.workloads.find(({ cgroup }) => cgroup === BACKUP)?.bytes[1] / MiB,
    );
    expect(growth).toEqual([NaN, 1024, 2048, 2800, 2800]);
  });

  test('cites the domainset that a grant followed, and what it really replaced', async () => {
    const { machine, ledger, run, tick, logKernel, incidents } = await nearlyFull();
    const cited = async (pid: number, ...commands: object[]) => {
      await run(...commands, {
        type: 'Allocate',
        ...grant,
        size: '1GiB',
        workload: 'unit:backup.service',
      });
      await tick();
      logKernel(...report(DB, { pid }));
      machine.kill(DB);
      await tick(60);
      const { id } = (await incidents()).find(({ victim }) => victim?.pid === pid)!;
      const { decisions } = await ledger.ask('explainIncident', { incident: id });
      return decisions.find(({ kind }) => kind === 'policy')?.text;
    };
    const grant = { tenant: 'ops', allocation: 'backup' };
    const rules = { type: 'AssignWorkloads', tenant: 'ops', rules: [{ match: 'unit:backup.*' }] };
    expect(
      await cited(1, { type: 'AdmitTenant', tenant: 'ops', domainset: 'fixed:1' }, rules),
    ).toBe('ops got the domainset round-robin:1');
    const change = { type: 'AssignPolicy', tenant: 'ops', domainset: 'prefer:1' };
    expect(await cited(2, { type: 'Free', ...grant }, change)).toBe(
      'ops got the domainset prefer:1/0-1, in place of round-robin:1',
    );
  });

  test('outlives an agent that dies while the store is away', async () => {
    const { machine, link, tick, start, logKernel, incidents } = await nearlyFull();
    link.isUp = false;
    logKernel(...report(DB));
    machine.kill(DB).remove(DB);
    await tick();
    link.isUp = true;
    await start().tick(30);
    expect(await incidents()).toMatchObject([{ domain: 1, victim: { tenant: 'acme', pid: 430 } }]);
  });

  test("is found by the counters where the kernel's log cannot be read", async () => {
    const { machine, tick, incidents } = await nearlyFull();
    machine.kill(DB).remove(DB);
    await tick();
    expect(await incidents()).toMatchObject([
      { kind: 'oom-kill', domain: 1, victim: { workload: 'unit:db.service', tenant: 'acme' } },
    ]);
  });

  test('at a limit names no domain, and a victim that no sample saw is named', async () => {
    const { machine, tick, logKernel, incidents } = await nearlyFull();
    const brief = 'system.slice/brief.service/worker';
    logKernel(...report(brief, { constraint: 'MEMCG' }));
    machine.cgroup(brief).kill(brief, { atLimit: true }).remove('system.slice/brief.service');
    await tick();
    const listed = await incidents();
    expect(listed).toMatchObject([{ victim: { workload: 'unit:brief.service', cgroup: brief } }]);
    expect(listed[0].domain).toBeUndefined();
  });

  test('whose report and counter fall either side of a look is one incident', async () => {
    const { machine, tick, logKernel, incidents } = await nearlyFull();
    const [first, ...rest] = report(DB);
    logKernel(first);
    await tick();
    logKernel(...rest);
    await tick();
    machine.kill(DB);
    await tick();
    expect(await incidents()).toMatchObject([{ victim: { pid: 430 } }]);
  });

  test('from before the agent began, or that a program wrote to the log, is none', async () => {
    const { machine, start, logKernel, incidents } = await setUp();
    logKernel(...report(DB));
    const { tick } = start();
    await tick();
    const forged = report(DB).map((text) => `12,9,5000000,-;${text}`);
    machine.write('dev/kmsg', `${' '.repeat(1000)}\n${forged.join('\n')}`);
    await tick();
    expect(await incidents()).toEqual([]);
  });

  test('in a loop leaves room for the next workload', async () => {
    const { ledger, tick, logKernel, lines } = await nearlyFull();
    for (let pid = 1; pid <= 14; pid++) logKernel(...report(BACKUP, { pid }));
    logKernel(...report(DB));
    await tick();
    const { victim, followedBy } = await ledger.ask('explainIncident', { incident: 'latest' });
    const victims = [victim, ...followedBy].map(({ workload }) => workload).sort();
    expect(victims).toEqual([...Array(10).fill('unit:backup.service'), 'unit:db.service']);
    expect(lines.join()).toContain('Not every oom-kill of unit:backup.service is recorded');
  });
});

describe('a cascade of kills', () => {
  test('is one incident that leads with its first, and a tenant still finds its own', async () => {
    const { machine, ledger, tick, logKernel, incidents } = await nearlyFull();
    logKernel(...report('system.slice/web.service', { pid: 1 }));
    await tick();
    logKernel(...report(DB, { pid: 2 }));
    machine.cgroup(BACKUP, { anon: { 1: 3060 * MiB } });
    await tick(20);
    expect(await incidents()).toMatchObject([{ kind: 'oom-kill', victim: { pid: 1 } }]);
    const story = await ledger.ask('explainIncident', { incident: 'latest' });
    expect(story).toMatchObject({ cause: 'domain', victim: { pid: 1 }, followedBy: [{ pid: 2 }] });
    expect(story.findings).toContain(
      'The same shortage then cost postgres (pid 2) of unit:db.service.',
    );

    const acme = ledger.as({ role: 'tenant', tenant: 'acme', actor: 'acme' });
    const own = await acme.ask('explainIncident', { incident: 'latest' });
    expect(own).toMatchObject({ victim: { pid: 2 }, parts: [], followedBy: [] });
    expect(JSON.stringify(own)).not.toMatch(/web\.service|backup/);
  });

  test('ends after a quiet minute, and takes in no kill for want of other memory', async () => {
    const { tick, logKernel, incidents } = await nearlyFull();
    logKernel(
      ...report(DB, { pid: 1 }),
      ...report(DB, { pid: 2 }).map((line) => line.replace('allowed=1', 'allowed=0')),
    );
    await tick();
    await tick(70);
    logKernel(...report(DB, { pid: 3 }));
    await tick();
    expect((await incidents()).map(({ victim }) => victim.pid).sort()).toEqual([1, 2, 3]);
  });
});

test('an allocation that fails is an incident, with its cause', async () => {
  const { ledger, tick, logKernel } = await nearlyFull();
  logKernel(...KINDS['a failed allocation'].text.split('\n'));
  await tick();
  await tick();
  expect(await ledger.ask('explainIncident', { incident: 'latest' })).toMatchObject({
    ...{ kind: 'allocation-failure', cause: 'fragmentation', victim: { process: 'worker' } },
    culprit: undefined,
    preventions: [{ kind: 'tune', command: expect.stringContaining('min_free_kbytes') }],
  });
});

test("ZFS's cache is neither a shortage nor outside use", async () => {
  const { machine, start, incidents, view } = await setUp();
  const { tick } = start();
  machine.write('proc/spl/kstat/zfs/arcstats', 'name type data\nc_min 4 0\nsize 4 1');
  await tick();
  machine.write(
    'proc/spl/kstat/zfs/arcstats',
    `name type data\nc_min 4 ${GiB}\nhdr_size 4 9\nsize 4 ${16 * GiB}`,
  );
  machine.domain(0, { hidden: 8 * GiB }).domain(1, { hidden: 8 * GiB });
  await tick(70);
  expect(await incidents()).toEqual([]);
  expect((await view()).domains.map(({ outside }) => Math.round(outside / 256))).toEqual([
    512, 512,
  ]);
});

test('what a job left in tmpfs is blamed, with its files, and no slice is to be capped', async () => {
  const { machine, ledger, start, logKernel } = await setUp();
  const { tick } = start();
  machine.cgroup(DB, { anon: { 1: 3 * GiB } }).cgroup(BACKUP, { shmem: { 1: 64 * MiB } });
  await tick();
  machine
    .write('proc/mounts', 'tmpfs /dev/shm tmpfs rw 0 0')
    .write('dev/shm/old dump', 'x'.repeat(17 * MiB));
  machine.remove(BACKUP).cgroup('system.slice', { shmem: { 1: 4 * GiB } });
  await tick();
  machine.cgroup(DB, { anon: { 1: 4 * GiB } });
  await tick();
  logKernel(...report(DB));
  await tick();
  const { culprit, findings, parts, preventions } = await ledger.ask('explainIncident', {
    incident: 'latest',
  });
  expect(culprit.workload).toBe('unit:backup.service#left');
  expect(findings).toContain(
    'unit:backup.service had ended, and left 4 GiB in tmpfs or shared memory.',
  );
  expect(parts.find(({ kind }) => kind === 'tmpfs').advice).toContain(
    '"/dev/shm/old dump" (17 MiB)',
  );
  // The one file that was found is not what was left, so deleting it is not advised.
  expect(preventions[0]).toMatchObject({ kind: 'delete', command: undefined });
  expect(JSON.stringify(preventions)).not.toContain('slice');
});

test('a remedy takes nothing that is granted or reserved on the next domain', async () => {
  const { ledger, run, tick, logKernel } = await nearlyFull();
  const moves = async (pid: number) => {
    await tick(70);
    logKernel(...report(DB, { pid }));
    await tick();
    const { preventions } = await ledger.ask('explainIncident', { incident: 'latest' });
    return preventions.filter(({ kind }) => kind === 'move').map(({ command }) => command);
  };
  expect(await moves(1)).toEqual([
    'systemctl set-property -- backup.service AllowedMemoryNodes=0 MemoryMax=5600M',
  ]);
  await run({ type: 'SetQuota', tenant: 'acme', reservations: { 0: '6GiB' } });
  expect(await moves(2)).toEqual([]);
});

describe('a shortage is an incident when it begins', () => {
  test('of a domain', async () => {
    const { machine, tick, incidents } = await nearlyFull();
    const counts = [];
    for (const mebibytes of [3050, 2900, 3060, 1000, 3060]) {
      machine.cgroup(BACKUP, { anon: { 1: mebibytes * MiB } });
      await tick(70);
      counts.push((await incidents()).length);
    }
    expect(counts).toEqual([1, 1, 1, 1, 2]);
    expect((await incidents())[0]).toMatchObject({ kind: 'domain-exhausted', domain: 1 });
  });

  test('of a pool, but not of one that was always full', async () => {
    const pools = (used) => ({ pools: { [2 * MiB]: { count: 8, used } } });
    const { machine, start, incidents } = await setUp(
      [7, 8].map((used) => ({ bytes: GiB, ...pools(used) })),
    );
    const { tick } = start();
    await tick();
    machine.domain(0, pools(8));
    await tick();
    expect(await incidents()).toMatchObject([{ kind: 'pool-exhausted', domain: 0, pool: 2 * MiB }]);
  });

  test('of time, once tasks have waited for a minute', async () => {
    const { machine, start, incidents, at } = await setUp();
    const { tick } = start();
    for (const some of [0, 40, 40, 2, 40, 40, 40, 40, 7, 40, 40, 40]) {
      machine.pressure(some, 0);
      await tick(30);
    }
    expect(await incidents()).toMatchObject([{ kind: 'pressure', time: at(210) }]);
  });
});
