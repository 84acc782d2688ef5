// The real agent, socket and ledger, with a stand-in for kubelet, containerd and the kernel.
import Database from 'better-sqlite3';
import { eventually } from '../support/cli.js';
import { GiB } from '../support/fake-machine.js';
import { FakeRuntime } from '../support/fake-runtime.js';
import { host, setUp } from './support.js';

const PAGES_PER_GIB = 2 ** 18;
const runtimes: FakeRuntime[] = [];

afterEach(() => runtimes.splice(0).forEach((each) => each.stop()));

async function cluster(mode = 'enforce') {
  const world = await setUp(mode);
  const runtime = new FakeRuntime(world.machine);
  runtimes.push(runtime);
  const rules = [{ match: 'pod:shop/*', size: '1GiB', domainset: 'fixed:0' }];
  await world.cli.batch([{ type: 'AssignWorkloads', host, tenant: 'acme', rules }]);
  await runtime.start();
  await world.hooks('install kubernetes');
  const connect = async () => {
    const agent = await world.startAgent('--interval 1');
    await eventually(() => runtime.synchronizedIn !== undefined);
    return agent;
  };
  /** Waits for these grants, in GiB by domain, and no others. */
  const granted = async (expected: Record<string, Record<number, number>>) => {
    const now = async () =>
      (await world.cli.json(`allocation list --host ${host}`))
        .map(({ workload, placement }) => [
          workload,
          Object.entries<number>(placement).map(([id, pages]) => [id, pages / PAGES_PER_GIB]),
        ])
        .sort();
    const wanted = Object.entries(expected).map(([name, sizes]) => [
      `pod:shop/${name}`,
      Object.entries(sizes),
    ]);
    await eventually(
      async () => JSON.stringify(await now()) === JSON.stringify(wanted),
      20_000,
    ).catch(async () => expect(await now()).toEqual(wanted));
  };
  return { ...world, runtime, connect, granted, agent: await connect() };
}

it('says how to turn NRI on where it is off, and restarts nothing', async () => {
  const { machine, hooks, read } = await setUp();
  machine.write('var/lib/kubelet/.keep', '');
  expect((await hooks('install kubernetes')).stdout).toMatch(
    /no \/run\/nri\/nri.sock.*disable = false/,
  );
  expect(read('calls').trim()).toBe('');
});

it('sizes a pod by its limits or else its rule, once, and touches no pod that has no rule', async () => {
  const { runtime, granted, cli } = await cluster();
  const db = runtime.addPod('shop/db', { limit: 2 * GiB, annotations: { domainset: 'Fixed:1' } });
  const [job, other] = ['shop/job', 'blog/web'].map((name) => runtime.addPod(name));
  for (const pod of [db, db, job, other]) expect(await pod.createContainer()).toBeUndefined();
  expect([db, job, other].map((pod) => pod.settings())).toEqual([
    ['1', `${2 * GiB}`],
    ['0', `${GiB}`],
    ['', 'max'],
  ]);

  for (let crashes = 0; crashes < 3; crashes++) {
    job.crash();
    expect(await job.createContainer()).toBeUndefined();
  }
  await granted({ db: { 1: 2 }, job: { 0: 1 } });
  expect(await cli.ok(`log ${host} --type PagesFreed --json`)).toBe('');
  await job.remove();
  await granted({ db: { 1: 2 } });
  expect((await runtime.call('RunPodSandbox')).status).toMatchObject({ code: 12 });
});

it('refuses a pod with what would fit, and admits it once there is room', async () => {
  const { runtime, granted } = await cluster();
  const [first, second] = ['shop/a', 'shop/b'].map((name) =>
    runtime.addPod(name, { limit: 5 * GiB }),
  );
  await first.createContainer();
  expect(await second.createContainer()).toMatch(
    /^Domainset: pod:shop\/b is refused\. ENOMEM: .*GiB/,
  );
  expect(
    await runtime.addPod('shop/c', { annotations: { domainset: 'fixed:7' } }).createContainer(),
  ).toContain('domain 7');
  await first.remove();
  expect(await second.createContainer()).toBeUndefined();
  await granted({ b: { 0: 5 } });
});

it('sets nothing in the mode watch, nor on a pod that kubelet has placed', async () => {
  const { runtime, granted, cli } = await cluster('watch');
  const watched = runtime.addPod('shop/a', { limit: GiB });
  expect(await watched.createContainer()).toBeUndefined();
  await granted({ a: { 0: 1 } });
  expect(watched.settings()).toEqual(['', `${GiB}`]);

  await cli.ok(`host configure ${host} --mode enforce`);
  await eventually(() => watched.settings()[0] === '0');
  const placed = runtime.addPod('shop/b', { limit: 20 * GiB, cpu: { mems: '1' } });
  expect(await placed.createContainer()).toBeUndefined();
  expect(placed.settings()).toEqual(['', `${20 * GiB}`]);
});

it('takes a resize in place as a Resize, and grows no pod past its own limits', async () => {
  const { runtime, granted, cli, machine } = await cluster();
  const db = runtime.addPod('shop/db', { limit: GiB });
  await db.createContainer();
  await granted({ db: { 0: 1 } });
  await db.resize(3 * GiB);
  await granted({ db: { 0: 3 } });
  expect(await cli.ok(`log ${host} --type AllocationResized`)).toContain('resize');

  const { status, stdout, stderr } = await cli.run(`resize pod:shop/db 4GiB --host ${host}`);
  expect([status, stdout + stderr]).toEqual([
    1,
    expect.stringContaining('Raise them in Kubernetes'),
  ]);
  await cli.ok(`hooks remove --root ${machine.root}`);
  await eventually(() => runtime.synchronizedIn === undefined);
  expect(db.settings()).toEqual(['0-1', `${3 * GiB}`]);
});

it('brings the ledger level after either side has restarted', async () => {
  const { runtime, granted, agent, connect } = await cluster();
  const [stays, goes] = ['shop/a', 'shop/b'].map((name) => runtime.addPod(name));
  for (const pod of [stays, goes]) await pod.createContainer();
  agent.child.kill('SIGKILL');
  await eventually(() => runtime.synchronizedIn === undefined);
  await goes.remove();
  await runtime.addPod('shop/c', { annotations: { domainset: 'fixed:1' } }).createContainer();
  await connect();
  await granted({ a: { 0: 1 }, c: { 1: 1 } });

  runtime.stop();
  await runtime.start();
  await eventually(() => runtime.synchronizedIn !== undefined);
  expect(await runtime.addPod('shop/d', { limit: 9 * GiB }).createContainer()).toContain(
    'is refused',
  );
  await granted({ a: { 0: 1 }, c: { 1: 1 } });
});

it.each([
  ['enforce', undefined],
  ['strict', expect.stringContaining('must wait, since the mode is strict')],
])('answers while the ledger hangs, in the mode %s', async (mode, answer) => {
  const { runtime, granted, cli } = await cluster(mode);
  const lock = new Database(cli.store);
  lock.exec('BEGIN IMMEDIATE');
  const pod = runtime.addPod('shop/db');
  expect(await pod.createContainer()).toEqual(answer);
  lock.close();
  await eventually(async () => (await pod.createContainer()) === undefined);
  await granted({ db: { 0: 1 } });
  await eventually(() => pod.settings()[0] === '0');
});
