import { join } from 'node:path';
import { Cli, scratchFolder } from '../support/cli.js';
import { openLedger, START } from '../support/ledger.js';
import { Agent, GIB, holding, HOUR, pictureOf } from './support.js';

const host = 'db1';
const at = (hours: number) => new Date(START + hours * HOUR * 1000).toISOString();
const db = holding('unit:db.service', 2048, { tenant: 'acme' });
const backup = holding('unit:backup.service', 8192);
const period = `--from ${at(0)} --to ${at(3.9)}`;
let cli: Cli;

// An hour each of: the database alone, a backup beside it, no agent, and the database alone.
beforeAll(async () => {
  const store = join(scratchFolder(), 'log.db');
  const ledger = await openLedger(store);
  await ledger.run([
    { type: 'RegisterHost', host, domains: [0, 1].map((id) => ({ id, size: '256GiB' })) },
    { type: 'AdmitTenant', host, tenant: 'acme', domainset: 'fixed:0' },
    { type: 'Allocate', host, tenant: 'acme', size: '3GiB', workload: db.workload },
  ]);
  const agent = new Agent(ledger.clock.now);
  const entries = [
    ...agent.watch(pictureOf(db), HOUR),
    ...agent.watch(pictureOf(db, backup), HOUR),
  ];
  agent.wait(HOUR);
  entries.push(...agent.watch(pictureOf(db), HOUR));
  ledger.clock.now = agent.now;
  await ledger.record({ host, entries });
  await ledger.close();
  cli = new Cli({ DOMAINSET_STORE: store });
});

test('history draws a gap as a gap, and says so', async () => {
  const { stdout, stderr } = await cli.run(`history db1 --real ${period} --buckets 8`);
  expect(stdout).toMatch(/unit:backup.service +·+▁+\?+·+ +8 GiB/);
  expect(stderr).toMatch(/Nothing is recorded from .* no agent reported/);
});

test('diff names the workload that came', async () => {
  const { shifts } = await cli.json(`diff db1 --real --from ${at(0.5)} --to ${at(1.5)}`);
  expect(shifts).toEqual([{ workload: backup.workload, domain: 0, from: 0, to: 8 * GIB }]);
  const { status, stderr } = await cli.run(`diff db1 --real --from ${at(2.5)} --to ${at(3.5)}`);
  expect([status, stderr]).toEqual([1, expect.stringContaining('Nothing of db1 is recorded at')]);
});

test('blame sets use against grants', async () => {
  const { holders } = await cli.json(`blame db1 --real --domain 0 --at ${at(1.5)}`);
  expect(holders).toMatchObject([
    { workload: backup.workload, held: 8 * GIB, standing: 'ungranted', grew: 8 * GIB },
    { workload: db.workload, granted: 3 * GIB, standing: 'within', allocation: 'a1', grew: 0 },
  ]);
});

test('bisect gives the moment and the mover, and no false moment across a gap', async () => {
  const found = await cli.json(`bisect db1 --real --domain 0 --used-above 4GiB ${period}`);
  expect(found).toMatchObject({
    times: 1,
    heldAtEnd: false,
    first: { time: at(1), before: 2 * GIB, after: 10 * GIB, afterGap: false },
    until: { time: at(3), afterGap: true, shifts: [{ workload: backup.workload }] },
  });
  expect(await cli.json(`bisect db1 acme --real --used-above 4GiB ${period}`)).toMatchObject({
    times: 0,
  });
});

test('usage counts only recorded time', async () => {
  const { items } = await cli.json(`usage db1 acme --real ${period}`);
  expect(items).toEqual([
    { tenant: 'acme', domain: 0, gibHours: expect.closeTo(2 * 2.9, 0), peakBytes: 2 * GIB },
  ]);
  expect(await cli.ok(`usage db1 --real --csv ${period}`)).toMatch(/,acme,db1,0,5\.\d+,2147483648/);
});

test.each([
  ['history --real', 'Name the host'],
  ['bisect db1 --real --stranded', '--stranded is about grants'],
  [`blame db1 --real --domain 7 --at ${at(1)}`, 'had no domain 7'],
])('%s is refused', async (line, cause) => {
  expect((await cli.run(line)).stderr).toContain(cause);
});
