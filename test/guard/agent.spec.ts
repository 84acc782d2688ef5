import { once } from 'node:events';
import fs, { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Agent, AgentLog, LinuxKernel, loadMetrics, Webhook } from '@domainset/agent';
import { Machine } from '@domainset/machine';
import { host, setUp } from '../agent/support.js';
import { Cli, eventually, scratchFolder } from '../support/cli.js';
import { GiB, MiB } from '../support/fake-machine.js';

const [DB, JOB] = ['system.slice/db.service', 'docker/' + 'a'.repeat(64)];
const NAME = `container:${'a'.repeat(12)}`;

/** A stand-in machine, on which a container grows beside a database, and both are kept to domain 1. */
async function filling(guard: string, { roomElsewhere = true } = {}) {
  const world = await setUp([
    { bytes: 8 * GiB, hidden: roomElsewhere ? 0 : 8 * GiB },
    { bytes: 8 * GiB },
  ]);
  const { machine, run, wait, service, lines } = world;
  machine.cgroup(DB, { anon: { 1: 5 * GiB }, mems: '1' }).cgroup(JOB, { mems: '1' });
  for (const [file, text] of Object.entries({
    'cpuset.mems': 1,
    'cpuset.cpus': '',
    'memory.high': 'max',
    'memory.current': 3 * GiB,
  }))
    machine.write(`sys/fs/cgroup/${JOB}/${file}`, text);
  await world.start().tick();
  await run({ type: 'ConfigureHost', guard });
  const start = () => {
    const log = new AgentLog((level, line) => lines.push(`${level}: ${line}`));
    return new Agent(
      service,
      new LinuxKernel(new Machine(machine.root, {}), log, { control: {} }),
      log,
      { host, interval: 5, heartbeat: 900, threshold: '16MiB' },
    );
  };
  const agent = start();
  await agent.pass();
  const file = (name: string) =>
    readFileSync(join(machine.root, 'sys/fs/cgroup', JOB, name), 'utf8').trim();
  const grow = async (meanwhile = () => undefined) => {
    for (const mebibytes of [3000, 3010, 3020, 3030]) {
      wait(1);
      machine.cgroup(JOB, { anon: { 1: mebibytes * MiB } });
      agent['watcher'].look();
      await new Promise((resolve) => setTimeout(resolve, 50));
      if (mebibytes === 3000) meanwhile();
      // The stand-in has no kernel to take the cpuset.
      machine.cgroup(JOB, { mems: file('cpuset.mems') });
      if (file('cpuset.mems') !== '1') break;
    }
    await agent['controller'].idle();
  };
  return { ...world, agent, start, file, grow };
}

test('warn tells the journal and the store, and writes to no cgroup', async () => {
  const { machine, agent, ledger, grow, lines, incidents, file } = await filling('warn');
  const files = () => readdirSync(join(machine.root, 'sys/fs/cgroup'), { recursive: true });
  const before = files();
  await grow();
  await agent.pass();
  expect([
    files(),
    ...['cpuset.mems', 'cpuset.cpus', 'memory.high', 'memory.max'].map(file),
  ]).toEqual([before, '1', '', 'max', 'max']);
  expect(lines).toContainEqual(
    expect.stringMatching(/^warning: Domain 1 will run out in about .* container:a+ grows by/),
  );
  const { id } = (await incidents()).find(({ kind }) => kind === 'domain-filling');
  const story = await ledger.ask('explainIncident', { incident: id });
  expect([story.culprit.workload, story.findings[0]]).toEqual([
    NAME,
    expect.stringContaining('will run out'),
  ]);
});

test('a rescue reaches the kernel while the store is away, and is logged once when it is back', async () => {
  const { agent, ledger, link, grow, file, incidents } = await filling('rescue');
  link.isUp = false;
  await grow();
  expect([file('cpuset.mems'), file('cpuset.cpus')]).toEqual(['0-1', '0']);
  link.isUp = true;
  await agent.pass();
  const { time, guard } = (await incidents()).find(({ kind }) => kind === 'rescue');
  await ledger.record({ host, incidents: [{ kind: 'rescue', time, domain: 1, guard }] });
  expect((await ledger.ask('events', { host, type: ['GuardActed'] })).items).toMatchObject([
    {
      event: {
        actor: 'guard',
        data: {
          action: { lever: 'spill', workload: NAME, to: 0 },
          undo: `domainset move ${NAME} --to all`,
        },
      },
    },
  ]);
  expect(await ledger.ask('verify', {})).toMatchObject({ intact: true });
});

test.each([
  ['the clock steps back', (world) => (world.clocks.offset = -3_600_000)],
  ['the clock steps on', (world) => (world.clocks.offset = 60_000)],
  [
    'the disk is full',
    () => {
      const write = fs.writeFileSync;
      jest.spyOn(fs, 'writeFileSync').mockImplementation((path, ...rest) => {
        if (String(path).includes('/run/domainset/'))
          throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
        write(path, ...rest);
      });
    },
  ],
])('a rescue is made and recorded although %s', async (_, disturb) => {
  const world = await filling('rescue');
  await world.grow(() => disturb(world));
  expect(world.file('cpuset.mems')).toBe('0-1');
  await world.agent.pass();
  expect((await world.incidents()).filter(({ kind }) => kind === 'rescue')).toHaveLength(1);
});

test.each([17, 21, 25])(
  'a rescue is written within two reads of the floor, from %d MiB above it',
  async (above) => {
    const { machine, agent, wait, file } = await filling('rescue');
    const { kernel } = agent['watcher']['parts'];
    const headroom = kernel.headroom.bind(kernel);
    // The floor is 1% of 8 GiB, and the database leaves 3,072 MiB. The job grows by 1 MiB a read.
    const crossing = Math.ceil(3072 - 81.92);
    let [held, writtenAt] = [crossing - above, Infinity];
    wait(3_600);
    machine.cgroup(JOB, { anon: { 1: held * MiB } });
    agent['watcher'].look();
    kernel.headroom = () => {
      if (file('cpuset.mems') !== '1') writtenAt = Math.min(writtenAt, held);
      wait(1);
      machine.cgroup(JOB, { anon: { 1: ++held * MiB } });
      return headroom();
    };
    const stop = new AbortController();
    agent['watcher'].keepUp(45, stop.signal);
    await eventually(() => writtenAt < Infinity).finally(() => stop.abort());
    expect(Math.abs(writtenAt - crossing)).toBeLessThanOrEqual(2);
    machine.cgroup(JOB, { mems: file('cpuset.mems') });
    await agent['controller'].idle();
  },
);

test('the guard sees the cpuset of a grower that was first seen without one', async () => {
  const { machine, agent } = await filling('warn');
  const allowedAfter = (change) => {
    machine.cgroup('system.slice/late.service', change);
    const { workloads } = agent['watcher'].look().picture;
    return workloads.find(({ workload }) => workload === 'unit:late.service').allowedDomains;
  };
  expect(allowedAfter({ anon: { 0: MiB } })).toBeUndefined();
  expect(allowedAfter({ anon: { 0: 100 * MiB }, mems: '0' })).toEqual([0]);
});

test('a workload that ends in the middle of its rescue leaves nothing behind', async () => {
  const { machine, agent, wait } = await filling('rescue');
  for (const mebibytes of [3000, 3030]) {
    wait(1);
    machine.cgroup(JOB, { anon: { 1: mebibytes * MiB } });
    agent['watcher'].look();
  }
  expect(agent['watcher'].guard['state'].holds.size).toBe(1);
  machine.remove(JOB);
  await agent['controller'].idle();
  wait(60);
  await agent.pass();
  expect(agent['watcher'].guard['state'].holds.size).toBe(0);
  const kept = readdirSync(join(machine.root, 'run/domainset'), { recursive: true });
  expect(kept.filter((name) => /docker/.test(name))).toEqual([]);
});

test('a rescue that its agent did not live to tell of is logged by the next, and by no later one', async () => {
  const { agent, start, grow, ledger, lines } = await filling('rescue');
  // The first agent writes the kernel, and gets no further.
  const { emergency } = agent['controller'].control.controls;
  const { redirect } = emergency;
  emergency.redirect = (...args) => redirect(...args).then(() => new Promise(() => undefined));
  jest.spyOn(agent['controller'], 'idle').mockResolvedValue(false);
  await grow();
  const told = () => lines.filter((line) => line.includes('The guard sent'));
  expect(told()).toEqual([]);
  for (let restarts = 0; restarts < 2; restarts++) {
    const next = start();
    next['watcher'].takeOver();
    await next.pass();
  }
  expect(told()).toHaveLength(1);
  expect((await ledger.ask('events', { host, type: ['GuardActed'] })).items).toHaveLength(1);
});

test('what a crashed agent had slowed is let go by the next, unless somebody has set it since', async () => {
  const { machine, start, grow, file } = await filling('contain', { roomElsewhere: false });
  await grow();
  expect(Number(file('memory.high'))).toBe(3 * GiB + 2 * MiB);
  const saved = readFileSync(join(machine.root, 'run/domainset/limited.json'));
  start()['watcher'].takeOver();
  expect(file('memory.high')).toBe('max');
  writeFileSync(join(machine.root, 'run/domainset/limited.json'), saved);
  machine.write(`sys/fs/cgroup/${JOB}/memory.high`, GiB);
  start()['watcher'].takeOver();
  expect(Number(file('memory.high'))).toBe(GiB);
});

test('the webhook tries again, keeps the order, and keeps a name from being markup', async () => {
  const [statuses, bodies, lines] = [[503, 200, 400, 204], [] as string[], [] as string[]];
  const server = createServer(async (request, response) => {
    bodies.push(Buffer.concat(await request.toArray()).toString());
    response
      .writeHead(statuses.shift()!)
      .end(() => statuses.length === 0 && server.close().closeAllConnections());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const webhook = new Webhook(
    new URL(`http://127.0.0.1:${server.address().port}/secret`),
    host,
    new AgentLog((_, line) => lines.push(line)),
    join(scratchFolder(), 'webhook.jsonl'),
  );
  for (const text of ['<!channel> @everyone [a](b)\n', 'second', 'third'])
    webhook.send({ kind: 'pressure', time: 'now' }, text);
  await once(server, 'close');
  const first = 'db1: &lt;!channel&gt; @\u200beveryone [a]\u200b(b) ';
  expect(bodies.map((body) => JSON.parse(body).text)).toEqual([
    first,
    first,
    'db1: second',
    'db1: third',
  ]);
  expect(lines.join()).toMatch(/answers 503.*answers 400/);
  expect(lines.join()).not.toContain('secret');
});

test("what the webhook could not deliver, the next agent's does", async () => {
  const bodies: string[] = [];
  const server = createServer(async (request, response) => {
    if (request.url === '/up') bodies.push(Buffer.concat(await request.toArray()).toString());
    response.writeHead(request.url === '/up' ? 200 : 503).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const file = join(scratchFolder(), 'spool', 'webhook.jsonl');
  const at = (path: string) =>
    new Webhook(
      new URL(`http://127.0.0.1:${server.address().port}${path}`),
      host,
      new AgentLog(() => undefined),
      file,
    );
  const first = at('/down');
  for (const text of ['one', 'two']) first.send({ kind: 'pressure', time: 'now' }, text);
  at('/up');
  await eventually(() => readFileSync(file, 'utf8') === '');
  server.close().closeAllConnections();
  expect(bodies.map((body) => JSON.parse(body).text)).toEqual(['db1: one', 'db1: two']);
});

test("the agent's metrics have the real figures, with names as text", async () => {
  const { machine, agent, grow } = await filling('warn');
  machine.cgroup('system.slice/a"b\\x.service', { anon: { 0: GiB } });
  await grow();
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const address = { host: '127.0.0.1', port: probe.address().port };
  const metrics = new (await loadMetrics()).AgentMetrics(host, () => agent.readings);
  const ended = new AbortController();
  await expect(metrics.listen(address, ended.signal)).rejects.toThrow('EADDRINUSE');
  await once(probe.close(), 'close');
  await metrics.listen(address, ended.signal);
  const text = await (await fetch(`http://127.0.0.1:${address.port}/metrics`)).text();
  ended.abort();
  expect(text).toContain(`domainset_domain_available_bytes{domain="1",host="db1"} ${42 * MiB}`);
  expect(text).toContain(String.raw`workload="unit:a\"b\\x.service"`);
  expect(text).toMatch(
    /domainset_forecast_seconds_left\{of="1",workload="container:a+",host="db1"\} \d/,
  );
});

test("whatif plays the demo's night through the guard", async () => {
  const cli = new Cli();
  await cli.ok(['demo', '--into', cli.store]);
  const { incidents, unneeded } = JSON.parse(
    (await cli.run('whatif db3 --guard rescue --json')).stdout,
  );
  expect(incidents).toMatchObject([
    {
      kind: 'oom-kill',
      warning: { workload: 'unit:backup.service' },
      action: { lever: 'spill', to: 1 },
    },
  ]);
  expect(Date.parse(incidents[0].time) - Date.parse(incidents[0].warning.time)).toBeGreaterThan(
    36 * 60_000,
  );
  // On the night before, it had never seen the backup, and could not know that it would stop.
  expect(unneeded).toMatchObject([{ domains: [1], workload: 'unit:backup.service' }]);
  expect((await cli.run('whatif db3 ops --guard rescue')).status).toBe(2);
});
