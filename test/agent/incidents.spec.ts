import { framesOf } from '@domainset/domain';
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
    const { tick, logKernel, incidents, lines } = await nearlyFull();
    for (let pid = 1; pid <= 14; pid++) logKernel(...report(BACKUP, { pid }));
    logKernel(...report(DB));
    await tick();
    const victims = (await incidents()).map(({ victim }) => victim.workload).sort();
    expect(victims).toEqual([...Array(10).fill('unit:backup.service'), 'unit:db.service']);
    expect(lines.join()).toContain('Not every oom-kill of unit:backup.service is recorded');
  });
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
