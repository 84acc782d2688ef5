import { openSqlite } from '@domainset/event-store';
import { type Ledger, openLedger, START } from '../support/ledger.js';
import { iso } from './world.js';

const HOUR = 3_600_000;
const GIB = 2 ** 30;
const hour = (count: number) => iso(START + count * HOUR);
const domains = [0, 1].map((id) => ({ id, size: '64GiB' }));

/** acme moves 8 GiB from db1 to db2 and never has both; globex has a spike that lasts no time. */
async function story() {
  const ledger = await openLedger();
  const acme = { tenant: 'acme', allocation: 'pool' };
  const globex = { host: 'db1', tenant: 'globex', allocation: 'secret' };
  const hours = [
    [
      ...['db1', 'db2', 'db3'].map((host) => ({ type: 'RegisterHost', host, domains })),
      ...['db1', 'db2'].map((host) => ({
        type: 'AdmitTenant',
        host,
        tenant: 'acme',
        domainset: 'fixed:0',
      })),
      { type: 'AdmitTenant', host: 'db1', tenant: 'globex', domainset: 'fixed:0' },
    ],
    [{ type: 'Allocate', host: 'db1', ...acme, size: '8GiB' }],
    [
      { type: 'Allocate', ...globex, size: '55GiB' },
      { type: 'Free', ...globex },
      { type: 'Allocate', ...globex, size: '99GiB' },
    ],
    [{ type: 'Free', host: 'db1', ...acme }],
    [{ type: 'Allocate', host: 'db2', ...acme, size: '8GiB' }],
  ];
  for (const commands of hours) {
    await ledger.run(commands);
    ledger.clock.now += HOUR;
  }
  return ledger;
}

describe('queries over time', () => {
  let ledger: Ledger;

  beforeAll(async () => {
    ledger = await story();
  });

  it("bill what was held, with peaks that are not sums of the hosts' peaks", async () => {
    expect(await ledger.ask('usage', {})).toMatchObject({
      from: hour(0),
      to: hour(5),
      items: [
        { tenant: 'acme', gibHours: 24, peakBytes: 8 * GIB, peakAt: hour(1) },
        { tenant: 'globex', gibHours: 0, peakBytes: 55 * GIB, peakAt: hour(2) },
      ],
    });
  });

  it('do not bill the future', async () => {
    const report = await ledger.ask('usage', { tenant: 'acme', to: hour(999) });
    expect(report).toMatchObject({ to: hour(5), items: [{ gibHours: 24 }] });
  });

  it('keep a spike that no bucket closes on', async () => {
    const { total, marks } = await ledger.ask('history', { host: 'db1', buckets: 5 });
    expect(total.closing).toEqual([8 * GIB, 8 * GIB, 0, 0, 0]);
    expect(total.peak).toEqual([8 * GIB, 63 * GIB, 8 * GIB, 0, 0]);
    expect(marks).toMatchObject([
      { kind: 'policy', bucket: 0, count: 2, tenant: 'globex' },
      { kind: 'topology', bucket: 0, revision: 0 },
      { kind: 'denial', bucket: 1, tenant: 'globex' },
    ]);
  });

  it('chart only the largest tenants', async () => {
    const chart = await ledger.ask('history', { host: 'db1', top: 1 });
    expect(chart).toMatchObject({ tenants: [{ tenant: 'globex' }], omitted: 1 });
  });

  it('keep later pages to the moment of the first', async () => {
    const own = await story();
    const whole = await own.ask('usage', { by: ['tenant', 'host'] });
    const usage = await own.ask('usage', { by: ['tenant', 'host'], limit: 1 });
    const diffs = await own.ask('diff', { from: hour(-1) });
    const diff = await own.ask('diff', { from: hour(-1), limit: 1 });
    own.clock.now += HOUR;
    await own.run([{ type: 'Free', host: 'db2', tenant: 'acme', allocation: 'pool' }]);
    const rest = await own.ask('usage', { by: ['tenant', 'host'], after: usage.next });
    expect([...usage.items, ...rest.items]).toEqual(whole.items);
    const others = await own.ask('diff', { from: hour(-1), after: diff.next });
    expect([...diff.items, ...others.items]).toEqual(diffs.items);
  });

  it('tell a tenant nothing of another', async () => {
    const acme = ledger.as({ role: 'tenant', actor: 'deploy', tenant: 'acme' });
    const input = { host: 'db1', tenant: 'acme' };
    const chart = await acme.ask('history', { ...input, buckets: 5 });
    const usage = await acme.ask('usage', { ...input, by: ['domain'] });
    const diff = await acme.ask('diff', { ...input, from: '0', to: '8' });
    expect(JSON.stringify([chart, usage, diff])).not.toMatch(/globex|denial/);
    expect(chart.domains[0]!.peak).toEqual([8 * GIB, 8 * GIB, 8 * GIB, 0, 0]);
    expect(usage.items).toMatchObject([{ domain: 0, peakBytes: 8 * GIB }]);
    expect(diff.items).toMatchObject([{ domains: [], tenants: [{ tenant: 'acme' }] }]);
    for (const name of ['history', 'usage', 'diff'] as const) {
      const refusal = (host: string) =>
        acme.ask(name, { host, tenant: 'acme', from: hour(0) }).then(
          () => 'answered',
          ({ code, message }) => `${code} ${message.replace(host, 'HOST')}`,
        );
      expect(await refusal('db3')).not.toBe('answered');
      expect(await refusal('db3')).toBe(await refusal('nowhere'));
    }
  });

  it.each([
    ['history', {}, /Name a host or a tenant/],
    ['history', { tenant: 'acme', by: 'revision' }, /own revisions/],
    ['history', { host: 'db1', tenant: 'acmee' }, /Did you mean "acme"/],
    ['history', { host: 'db1', buckets: 1001 }, /1 to 1000/],
    ['history', { host: 'db1', to: '999' }, /no revision 999/],
    ['usage', { host: 'dbb1' }, /Did you mean "db1"/],
    ['usage', { from: '3' }, /each host has its own/],
    ['usage', { from: hour(2), to: hour(1) }, /ends before it starts/],
    ['usage', { host: 'db1', from: hour(4), to: '2' }, /ends before it starts/],
    ['usage', { after: 'nonsense' }, /not a cursor/],
    ['diff', { host: 'db1', from: '7', to: hour(-1) }, /ends before it starts/],
    ['diff', { tenant: 'acmee', from: hour(0) }, /Did you mean "acme"/],
    ['blame', { host: 'db1', domain: 7 }, /no domain 7.*domains 0-1/],
    ['bisect', { host: 'db1' }, /exactly one condition/],
    ['bisect', { host: 'db1', stranded: true, usedAbove: '1G' }, /exactly one condition/],
    ['bisect', { host: 'db1', tenant: 'acme', freeBelow: '1G' }, /belongs to no tenant/],
    ['bisect', { host: 'db1', domain: 7, freeBelow: '1G' }, /no domain 7/],
    ['events', { to: hour(1), at: hour(1) }, /Give one/],
  ] as const)('refuse %s of %j', async (name, input, message) => {
    await expect(ledger.ask(name, input as never)).rejects.toThrow(message);
  });
});

it('meters the largest amounts to the byte and the millisecond', async () => {
  const ledger = await openLedger();
  const [pages, pageSize, milliseconds] = [2 ** 42 - 1, 2 ** 34, 31_536_000_001];
  await ledger.run([
    { type: 'RegisterHost', host: 'db1', pageSize, domains: [{ id: 0, size: `${pages}pages` }] },
    { type: 'AdmitTenant', host: 'db1', tenant: 'acme' },
    { type: 'Allocate', host: 'db1', tenant: 'acme', size: `${pages}pages` },
  ]);
  ledger.clock.now += milliseconds;
  const { items } = await ledger.ask('usage', {});
  expect(items[0]!.byteMilliseconds).toBe(
    `${BigInt(pages) * BigInt(pageSize) * BigInt(milliseconds)}`,
  );
});

it('blames whoever asked, and not whoever made room, a page at a time', async () => {
  const ledger = await story();
  const acme = { host: 'db2', tenant: 'acme' };
  const as = (actor: string) => ledger.as({ role: 'admin', actor });
  await ledger.execute({ type: 'Allocate', ...acme, allocation: 'small', size: '1GiB' });
  const big = { allocation: 'big', size: '60GiB', wait: true, reason: 'reindex' };
  await as('scheduler').execute({ type: 'Allocate', ...acme, ...big });
  await as('oncall').execute({ type: 'Free', ...acme, allocation: 'pool' });
  const input = { host: 'db2', domain: 0, limit: 1 };
  const first = await ledger.ask('blame', input);
  expect(first.items).toMatchObject([
    { allocation: 'big', how: 'waited', actor: 'scheduler', reason: 'reindex' },
  ]);

  await ledger.execute({ type: 'AssignPolicy', ...acme, domainset: 'fixed:1' });
  await as('oncall').execute({ type: 'Migrate', ...acme, allocation: 'big' });
  expect(await ledger.ask('blame', { ...input, after: first.next })).toMatchObject({
    items: [{ allocation: 'small', how: 'allocated' }],
    next: undefined,
  });
  expect((await ledger.ask('blame', input)).tenants).toMatchObject([{ stranded: true }]);
  const moved = await ledger.ask('blame', { ...input, domain: 1 });
  expect(moved.items).toMatchObject([{ allocation: 'big', how: 'migrated', actor: 'oncall' }]);
});

it.each([
  "UPDATE ledger_leaves SET json = replace(json, '85899', '95899')",
  "DELETE FROM ledger_leaves WHERE host = 'db2'",
])('builds the ledger again after %s', async (damage) => {
  const ledger = await story();
  const before = await ledger.ask('usage', {});
  const cache = openSqlite(ledger.cache);
  expect(cache.prepare(damage).run().changes).toBeGreaterThan(0);
  cache.close();
  expect(await ledger.ask('usage', {})).toEqual(before);
});
