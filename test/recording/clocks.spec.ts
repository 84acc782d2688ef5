import { join } from 'node:path';
import fc from 'fast-check';
import { backUpToFile, SETTLING_MS, watchForJumps } from '@domainset/application';
import { scratchFolder } from '../support/cli.js';
import { openLedger, START } from '../support/ledger.js';
import { Agent, DAY, holding, HOUR, MIB, MINUTE, pictureOf } from './support.js';

const host = 'db1';
const at = (seconds: number) => new Date(START + seconds * 1000).toISOString();

/** The agent and the store share one clock, as they do with a store file. */
async function setUp(keptDays = 30) {
  const ledger = await openLedger();
  await ledger.run([{ type: 'RegisterHost', host, domains: [{ id: 0, size: '1GiB' }] }]);
  /** One run of an agent, of two entries. Gives how many were stored. */
  const run = async (seconds: number, mebibytes: number) => {
    const agent = new Agent(START + seconds * 1000);
    const entries = agent.watch(pictureOf(holding('unit:db', mebibytes)), 130);
    ledger.clock.now = agent.now;
    return (await ledger.record({ host, entries, keptDays })).entries.stored ?? 0;
  };
  const heldAt = async (seconds: number) => {
    const { picture } = await ledger.ask('picture', { host, at: at(seconds) });
    return picture && picture.workloads[0]!.bytes[0]! / MIB;
  };
  return { ledger, run, heldAt };
}

afterEach(() => jest.restoreAllMocks());

test.each([
  ['a year behind', [-365 * DAY]],
  ['a year ahead', [365 * DAY]],
  ['a year ahead for three days', [365 * DAY, 366 * DAY, 367 * DAY]],
])('a clock that is %s hides no picture, and ages none', async (_, wrong) => {
  const { ledger, run, heldAt } = await setUp();
  const file = join(scratchFolder(), 'backup.jsonl');
  for (const day of [0, 1, 2]) await run(day * DAY, 100 + day);
  await backUpToFile(ledger.store, file);
  for (const seconds of wrong) expect(await run(seconds, 999)).toBe(2);
  expect(await heldAt(60)).toBe(100);
  for (const day of [3, 4, 5, 6]) expect(await run(day * DAY, 100 + day)).toBe(2);

  for (const day of [0, 2, 3, 6]) expect(await heldAt(day * DAY + 60)).toBe(100 + day);
  expect(await backUpToFile(ledger.store, file)).toMatchObject({ recorded: 14 + 2 * wrong.length });
});

test('whatever the clock does, what was stored is what is shown', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.integer({ min: -6, max: 6 }), { minLength: 8 }), async (hours) => {
      const { ledger, run, heldAt } = await setUp();
      const stored = new Map<number, number>();
      for (const [index, hour] of hours.entries()) {
        expect(await run(hour * HOUR, 100 + index)).toBe(stored.has(hour) ? 0 : 2);
        if (!stored.has(hour)) stored.set(hour, 100 + index);
      }
      for (let hour = -6; hour <= 6; hour++)
        expect(await heldAt(hour * HOUR + 60)).toBe(stored.get(hour));
      const { domains } = await ledger.ask('realUse', { host, to: at(7 * HOUR) });
      const sum = [...stored.values()].reduce((a, b) => a + b);
      expect(domains[0]!.holders[0]!.byteSeconds).toBe(sum * MIB * 120);
      await ledger.close();
    }),
    { seed: 22, numRuns: 25 },
  ));

test('retention goes on after a wrong clock, and drops its pictures in their turn', async () => {
  const { run, heldAt } = await setUp(2);
  for (const day of [0, 365, -365, 1, 2, 3, 4, 5, 6]) await run(day * DAY, 500 + day);
  const days = [0, 365, -365, 2, 3, 6];
  expect(await Promise.all(days.map((day) => heldAt(day * DAY + 60)))).toEqual([
    ...Array(4).fill(undefined),
    ...[503, 506],
  ]);
});

test('no lease is granted or renewed from a time that is not the present', async () => {
  const { ledger } = await setUp();
  const acme = { host, tenant: 'acme' };
  const lease = { type: 'Allocate', ...acme, size: '1MiB', ttl: 60 };
  ledger.clock.now += 400_000 * DAY;
  await ledger.run([
    { type: 'AdmitTenant', ...acme },
    { ...lease, allocation: 'a' },
  ]);
  ledger.clock.now = START;
  const answers = await ledger.run([
    lease,
    { type: 'Renew', ...acme, allocation: 'a', ttl: 60 },
    { type: 'Transact', host, steps: [lease] },
    { ...lease, ttl: undefined },
  ]);
  const refused = { code: 'EINVAL', message: expect.stringContaining(`dated ${at(400 * DAY)}`) };
  expect(answers).toMatchObject([refused, refused, refused, { ok: true }]);
});

test("a service's reports and expiries wait for a clock that has jumped to settle", async () => {
  const clocks = { wall: START, steady: 0 };
  jest.spyOn(Date, 'now').mockImplementation(() => clocks.wall + clocks.steady);
  jest.spyOn(performance, 'now').mockImplementation(() => clocks.steady);
  const { ledger } = await setUp();
  ledger.environment.hasClockJumped = watchForJumps();
  const report = { type: 'RecordUsage', host, usage: {}, validForSeconds: 60 };
  const taken = async () =>
    (await ledger.run([report, { type: 'Expire', host }])).map(({ ok }) => ok);

  clocks.wall += 1000 * MINUTE;
  expect(await taken()).toEqual([true, true]);
  clocks.wall += 400_000 * DAY;
  expect(await taken()).toEqual([false, false]);
  clocks.wall = START;
  expect(await taken()).toEqual([true, true]);
  clocks.wall += 1000 * DAY;
  expect(await taken()).toEqual([false, false]);
  clocks.steady += SETTLING_MS;
  expect(await taken()).toEqual([true, true]);
});
