import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { type Ledger, openLedger } from '../support/ledger.js';
import { alloc, eventsOf, free, hostWith, times } from './support.js';

describe.each(STORE_KINDS)('a requestId on $name', ({ freshAddress }) => {
  const once = alloc(10, { requestId: 'once', reason: 'warm-up' });
  let ledger: Ledger;

  beforeEach(async () => {
    ledger = await openLedger(await freshAddress());
    await ledger.run(hostWith(100));
  });
  afterEach(() => ledger.close());

  const length = async () => (await eventsOf(ledger.store)).length;

  it('returns the first result after a restart, with the cache or without', async () => {
    const first = await ledger.execute(once);
    await ledger.execute(free('a1'));
    expect(await ledger.execute(once)).toEqual(first);
    for (const cache of [ledger.cache, undefined]) {
      await ledger.close();
      ledger = await openLedger(ledger.address, cache);
      expect(await ledger.execute(once)).toEqual(first);
    }
    expect(await length()).toBe(6);
  });

  it('is EEXIST with different content, but not with reordered keys', async () => {
    const first = await ledger.execute(once);
    const others = [
      { size: '11pages' },
      { reason: 'other' },
      { reason: undefined },
      { wait: true },
    ];
    for (const other of others) {
      expect(await ledger.execute({ ...once, ...other })).toMatchObject({ code: 'EEXIST' });
    }
    expect(await ledger.run([Object.fromEntries(Object.entries(once).reverse())])).toEqual([first]);
    expect(await length()).toBe(5);
  });

  it('is scoped to the actor and the host, and compared exactly', async () => {
    await ledger.run([once, ...hostWith(100, 'db2')]);
    const oncall = ledger.as({ role: 'admin', actor: 'oncall' });
    expect(await oncall.execute(once)).toMatchObject({ allocation: 'a2' });
    expect(await ledger.execute({ ...once, host: 'db2' })).toMatchObject({ ok: true });
    expect(await eventsOf(ledger.store, 'db2')).toHaveLength(5);
    for (const requestId of ['Once', 'once ', 'once\0x', '1', '1.0']) {
      await ledger.execute({ ...once, requestId });
    }
    expect(await length()).toBe(11);
  });

  it('is not bound by a command that wrote nothing', async () => {
    const requestId = 'once';
    expect(await ledger.execute(free('a1', { requestId }))).toMatchObject({ code: 'ENOENT' });
    const nothing = { type: 'Migrate', host: 'db1', tenant: 'acme', requestId } as const;
    expect(await ledger.execute(nothing)).toMatchObject({ unchanged: true });
    await ledger.execute(alloc(1, { requestId }), { dryRun: true });
    expect(await ledger.execute(once)).toMatchObject({ ok: true, revision: 4 });
  });

  it('binds within one batch', async () => {
    const [first, again, other] = await ledger.run([once, once, { ...once, size: '1pages' }]);
    expect(again).toEqual(first);
    expect(other).toMatchObject({ code: 'EEXIST' });
    expect(await length()).toBe(5);
  });

  it('is applied once when two processes send it together', async () => {
    const rival = await openLedger(ledger.address);
    const commands = times(10, (index) => alloc(1, { requestId: `r${index}` }));
    const [ours, theirs] = await Promise.all([ledger.run(commands), rival.run(commands)]);
    expect(theirs).toEqual(ours);
    expect(await length()).toBe(14);
    await rival.close();
  });

  it('repeats a denial, even once the request would fit', async () => {
    const [, denied] = await ledger.run([alloc(95), once, free('a1')]);
    expect(denied).toMatchObject({ code: 'ENOMEM', revision: 5 });
    expect(await ledger.execute(once)).toEqual(denied);
  });

  it('repeats the whole result of a decision with several events', async () => {
    await ledger.run([alloc(100), alloc(10, { wait: true }), alloc(20, { wait: true })]);
    const release = free('a1', { requestId: 'release' });
    const first = await ledger.execute(release);
    expect(first).toMatchObject({
      revision: 9,
      served: [{ allocation: 'a2' }, { allocation: 'a3' }],
    });
    await ledger.execute(alloc(1));
    expect(await ledger.execute(release)).toEqual(first);
  });

  it('comes before expectedRevision, which a retry can no longer meet', async () => {
    const first = await ledger.execute(once, { expectedRevision: 3 });
    expect(await ledger.execute(once, { expectedRevision: 3 })).toEqual(first);
  });
});
