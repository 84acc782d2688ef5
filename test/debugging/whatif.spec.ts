import type { Comparison } from '@domainset/application';
import { totalPages } from '@domainset/domain';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { openLedger } from '../support/ledger.js';
import { admit, alloc, assign, free, host, ledgerWith, randomHistory } from './history.js';

const PAGE = 4096;

const world = ({ total, tenants, domains }: Comparison, side: 'recorded' | 'simulated') => ({
  total: total[side],
  tenants: Object.fromEntries(tenants.map((row) => [row.tenant, row[side]])),
  domains: domains.map((row) => row[side]),
});

describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => {
  it('reproduces any range of a random history, with the figures of a plain fold', async () => {
    const { ledger, events, states } = await randomHistory(4, 100, await freshAddress());
    const end = await ledger.store.end();
    const endOfDecision = (at: number) => {
      const next = events.findIndex(({ command, revision }) => command && revision > at);
      return (next < 0 ? events.length : next) - 1;
    };
    for (let from = 0; from < events.length; from += 9) {
      const to = Math.min(events.length - 1, from + 60);
      const answer = await ledger.ask('whatif', { host, from: `${from}`, to: `${to}` });
      expect(answer).toMatchObject({ identical: true, differences: [], commands: { skipped: 0 } });
      expect(world(answer, 'simulated')).toEqual(world(answer, 'recorded'));

      const [first, last] = [endOfDecision(from), endOfDecision(to)];
      const range = events.slice(first + 1, last + 1);
      const count = (type: string) => range.filter((event) => event.type === type).length;
      const waiters = (at: number) =>
        states[at]!.tenants.reduce((sum, each) => sum + each.waiters.size, 0);
      const gap = (at: number) =>
        (Date.parse(events[at]!.time) - Date.parse(events[at - 1]!.time)) / 1000;
      const held = states
        .slice(first, last + 1)
        .map(({ used, pageSize }) => totalPages(used) * pageSize);
      expect([answer.from, answer.to, answer.series.at(-1)!.revision]).toEqual([first, last, last]);
      expect(answer.total.recorded).toMatchObject({
        granted: count('PagesAllocated'),
        denied: count('AllocationDenied'),
        waits: count('AllocationQueued'),
        stillWaiting: waiters(last),
        waitedSeconds: range.reduce(
          (sum, { revision }) => sum + waiters(revision - 1) * gap(revision),
          0,
        ),
        peakBytes: Math.max(...held),
      });
    }
    expect(await ledger.store.end()).toBe(end);
  });
});

it.each([5, 6])('equals a real run of the same commands under the change (%d)', async (seed) => {
  const { ledger, events } = await randomHistory(seed, 120);
  const answer = await ledger.ask('whatif', { host, tenant: 'acme', limit: '30pages' });

  const other = await openLedger();
  const limited = (step: { type: string; tenant?: string; steps?: readonly object[] }): object => {
    if (step.steps)
      return { ...step, steps: step.steps.map((each) => limited(each as typeof step)) };
    const isQuota = step.tenant === 'acme' && ['AdmitTenant', 'SetQuota'].includes(step.type);
    return isQuota ? { ...step, limit: '30pages' } : step;
  };
  let skipped = 0;
  for (const { command, time, data } of events) {
    if (!command) continue;
    other.clock.now = Date.parse(time);
    const name =
      command.type === 'Allocate' && 'allocation' in data ? { allocation: data.allocation } : {};
    const [result] = await other.run([{ ...limited(command), ...name }]);
    if (result!.revision === undefined) skipped++;
  }
  other.clock.now = ledger.clock.now;
  expect(answer.identical).toBe(false);
  expect(answer.commands.skipped).toBe(skipped);
  expect(world(answer, 'simulated')).toEqual(
    world(await other.ask('whatif', { host }), 'recorded'),
  );
});

it('pins generated names, so that a later Free finds its allocation', async () => {
  const ledger = await ledgerWith([
    admit('acme', 'fixed:0'),
    alloc('acme', 'a2', 50),
    alloc('acme', undefined, 5),
    free('acme', 'a2-2'),
    free('acme', 'a2'),
  ]);
  const answer = await ledger.ask('whatif', { host, tenant: 'acme', limit: '10pages' });
  expect(answer.total.simulated).toMatchObject({ granted: 1, denied: 1 });
  expect(answer.total.simulated.finalBytes).toEqual({});
  expect(answer.commands).toEqual({ replayed: 6, skipped: 1, overridden: 0, newlyAdmitted: 0 });
  expect(answer.differences).toMatchObject([
    {
      kind: 'outcome',
      allocation: 'a2',
      recorded: 'granted 200 KiB on domain 0',
      simulated: 'denied with EDQUOT',
    },
    {
      kind: 'skipped',
      command: 'Free',
      allocation: 'a2',
      simulated: expect.stringMatching(/ENOENT/),
    },
  ]);
});

describe('a change', () => {
  const owner = { tenant: 'acme', thread: 'worker', object: 'file' };
  const story = () =>
    ledgerWith([
      admit('acme', 'first-touch:0-1', { limit: '150pages' }),
      { type: 'CreateThread', tenant: 'acme', thread: 'worker', cpu: 0, domainset: 'prefer:0' },
      { type: 'CreateObject', tenant: 'acme', object: 'file' },
      assign('acme', 'ft', { thread: 'worker' }),
      { type: 'SetQuota', tenant: 'acme', limit: '130pages' },
      {
        type: 'UpdateTopology',
        domains: [0, 1].map((id) => ({ id, size: '90pages', cpus: `${id}` })),
      },
      alloc('acme', 'pool', 100, owner),
      alloc('acme', 'heap', 10),
      alloc('acme', 'more', 40, owner),
    ]);
  let ledger: Awaited<ReturnType<typeof story>>;
  beforeAll(async () => {
    ledger = await story();
  });

  it.each([
    [{ tenant: 'acme', domainset: 'rr:0-1' }, 0, [90, 20], 10],
    [{ tenant: 'acme', thread: 'worker', domainset: 'prefer:1' }, 1, [20, 90], 10],
    [{ tenant: 'acme', thread: 'worker', domainset: 'inherit' }, 1, [90, 20], 10],
    [{ tenant: 'acme', thread: 'main', domainset: 'fixed:0' }, 0, [90, 10], 10],
    [{ tenant: 'acme', object: 'file', domainset: 'rr' }, 0, [55, 55], 0],
    [{ tenant: 'acme', limit: 'None' }, 1, [90, 60], 50],
    [{ tenant: 'acme', domainLimits: '0=30pages' }, 0, [30, 80], 70],
    [{ sizes: '0=200pages' }, 1, [105, 5], 0],
    [{ minFree: '0=41pages, 1=0pages' }, 1, [50, 60], 50],
    [{ sizes: '0=150pages', tenant: 'acme', reservations: '0=140pages' }, 1, [105, 5], 0],
  ])('%j holds to the end, from any start', async (change, overridden, pages, spilled) => {
    for (const from of [undefined, '4', '8']) {
      const { total, commands } = await ledger.ask('whatif', { host, from, ...change });
      expect(Object.values(total.simulated.finalBytes)).toEqual(pages.map((each) => each * PAGE));
      expect(total.simulated.spilledBytes).toBe(spilled * PAGE);
      expect(commands.overridden).toBe(overridden);
    }
  });

  it('counts the requests that only it lets in', async () => {
    const { commands, total, findings } = await ledger.ask('whatif', {
      host,
      tenant: 'acme',
      limit: 'none',
    });
    expect(commands.newlyAdmitted).toBe(1);
    expect([total.recorded.localShare, total.simulated.localShare]).toEqual([0.9, 90 / 140]);
    expect(findings[1]).toMatch(
      /^For acme, the change takes denials from 1 to 0, spill from 40 KiB/,
    );
  });

  it.each([
    [{ domainset: 'rr' }, /Name the tenant/],
    [{ tenant: 'acme' }, /Give a domainset or a quota/],
    [{ tenant: 'acme', thread: 'worker', limit: '1G' }, /Give the domainset/],
    [{ ...owner, domainset: 'rr' }, /not both/],
    [{ tenant: 'acne', limit: '1G' }, /had no tenant acne in that range/],
    [{ tenant: 'acme', thread: 'idle', domainset: 'rr' }, /no thread idle of tenant acme/],
    [{ tenant: 'acme', domainset: 'fixed:7' }, /cannot be made at revision 1: .*no domain 7/],
    [{ tenant: 'acme', domainset: 'fixed:1', from: '8' }, /at revision 8: .*would lose/],
    [{ sizes: '7=1G' }, /had no domain 7/],
    [{ sizes: '1G' }, /DOMAIN=AMOUNT/],
    [{ sizes: '0=1G,0=2G' }, /given twice/],
    [{ sizes: '0=1' }, /has no unit/],
    [{ from: '5', to: '2' }, /ends before it starts/],
    [{ to: '2020-01-01T00:00:00Z' }, /no events by then/],
  ])('%j is refused', async (change, message) => {
    await expect(ledger.ask('whatif', { host, ...change })).rejects.toThrow(message);
  });
});

it('bounds a long answer, keeps peaks in its series, and can be given up', async () => {
  const ledger = await ledgerWith([admit('acme', 'fixed:0')]);
  const jobs = Array.from({ length: 320 }, (_, n) => [
    alloc('acme', 'x', n === 311 ? 99 : 1),
    free('acme', 'x'),
  ]);
  await ledger.run(jobs.flat().map((command) => ({ host, ...command })));
  const input = { host, tenant: 'acme', domainset: 'fixed:1' };
  const { series, differences, differenceCount } = await ledger.ask('whatif', input);
  expect([series.length, differences.length, differenceCount]).toEqual([200, 50, 320]);
  expect(series.filter(({ simulated }) => simulated[1] === 99 * PAGE)).toHaveLength(1);

  const giveUp = new AbortController();
  const options = { signal: giveUp.signal, onProgress: () => giveUp.abort() };
  await expect(ledger.ask('whatif', input, options)).rejects.toThrow(/abort/);
});
