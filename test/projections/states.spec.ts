import { openSqlite } from '@domainset/event-store';
import { evolveAll, toSnapshot, unregisteredHost } from '@domainset/domain';
import { HostStates, PROJECTIONS, Projector, Snapshots, startOf } from '@domainset/projections';
import { HeldStates } from '../../libs/projections/src/states/held-states.js';
import { randomCommands } from '../../libs/domain/src/testing/index.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { openLedger, START } from '../support/ledger.js';
import {
  alloc,
  appendForeign,
  countReads,
  eventsOf,
  free,
  hostWith,
  times,
} from '../writes/support.js';

const churn = (pairs: number) =>
  times(pairs, () => [alloc(1, { allocation: 'x' }), free('x')]).flat();

describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => {
  it('starts a command, and a look at the past, from a snapshot', async () => {
    const first = await openLedger(await freshAddress());
    await first.run([...hostWith(100), ...churn(1100)]);
    await first.close();

    const ledger = await openLedger(first.address, first.cache);
    const reads = countReads(ledger.store);
    expect(await ledger.execute(alloc(1))).toMatchObject({ revision: 2204 });
    expect(reads.records).toBeLessThanOrEqual(500);
    reads.records = 0;
    await ledger.ask('host', { host: 'db1', at: '1700' });
    expect(reads.records).toBeLessThanOrEqual(500);
  });

  it('reaches the same state from snapshots as from the start, at any revision or time', async () => {
    const first = await openLedger(await freshAddress());
    const commands = randomCommands(5, { length: 1200 });
    for (let at = 0; at < commands.length; at += 100, first.clock.now += 1000) {
      await first.run(commands.slice(at, at + 100));
    }
    const events = await eventsOf(first.store);
    const snapshots = first.application.get(Snapshots);
    const marks = snapshots.marks('db1');
    expect(marks.length).toBeGreaterThan(1);

    const states = new HostStates(first.store, snapshots);
    const replayed = (upTo: number) =>
      toSnapshot(evolveAll(unregisteredHost('db1'), events.slice(0, upTo + 1)));
    for (const revision of marks.flatMap(({ revision }) => [
      revision - 1,
      revision,
      revision + 1,
    ])) {
      expect(toSnapshot((await states.at('db1', { revision })).state)).toEqual(replayed(revision));
      const { time } = events[revision]!;
      const last = events.findLastIndex((event) => event.time <= time);
      expect(toSnapshot((await states.at('db1', { time })).state)).toEqual(replayed(last));
    }
  });

  it('reads only the hosts that changed to answer about the fleet', async () => {
    const first = await openLedger(await freshAddress());
    await first.run(times(20, (index) => hostWith(10, `db${index}`)).flat());
    await first.ask('hosts', {});
    await first.execute(alloc(3));

    const ledger = await openLedger(first.address, first.cache);
    const reads = countReads(ledger.store);
    expect(await ledger.ask('occupancy', {})).toMatchObject([{ host: 'db1', pages: 3 }]);
    expect(reads.records).toBe(5);
  });

  it.each([
    ['does not match its hash', {}, 'another hash'],
    ['is unknown to this release', { type: 'constructor' }, undefined],
    ['does not follow', { type: 'ThreadMoved', data: { tenant: 'nobody' } }, undefined],
    ['is incomplete', { data: null }, undefined],
  ])('stops only the host with an event that %s', async (fault, fields, previousHash) => {
    const ledger = await openLedger(await freshAddress());
    await ledger.run([...hostWith(10), ...hostWith(10, 'db2')]);
    await appendForeign(ledger.store, 'db1', fields, previousHash);

    const message = expect.stringMatching(`db1 is damaged at revision 4: .*${fault}`);
    const [refused, granted] = await ledger.run([alloc(1), alloc(1, { host: 'db2' })]);
    expect(refused).toEqual({ ok: false, code: 'EIO', message });
    expect(granted).toMatchObject({ ok: true });
    expect(await ledger.ask('hosts', {})).toMatchObject([{ host: 'db2' }]);
    expect(await ledger.ask('faults', {})).toEqual([{ host: 'db1', revision: 4, message }]);
    expect(await ledger.ask('host', { host: 'db1', at: '3' })).toMatchObject({ revision: 3 });
    expect(await ledger.store.head('db1')).toMatchObject({ revision: 4 });
    await ledger.close();
  });
});

it('answers about the past of the fleet despite damage behind a snapshot, until it is mended', async () => {
  const ledger = await openLedger();
  await ledger.run([...hostWith(10), ...hostWith(10, 'db2')]);
  ledger.clock.now += 1000;
  await ledger.run(churn(260));
  const database = openSqlite(ledger.address);
  const replace = database.prepare(
    "UPDATE events SET body = replace(body, ?, ?) WHERE stream = 'db1' AND revision = 1",
  );

  replace.run('operator', 'intruder');
  const at = new Date(START).toISOString();
  expect(await ledger.ask('hosts', { at })).toMatchObject([{ host: 'db2' }]);
  expect(await ledger.ask('faults', {})).toMatchObject([{ host: 'db1', revision: 1 }]);

  replace.run('intruder', 'operator');
  expect(await ledger.ask('faults', {})).toEqual([]);
  expect(await ledger.ask('hosts', { at })).toHaveLength(2);
  database.close();
});

it('keeps few small hosts in memory, which push out no large one, and loads them again', async () => {
  const ledger = await openLedger();
  await ledger.run([...hostWith(1000, 'large'), ...times(300, () => alloc(1, { host: 'large' }))]);
  const hosts = times(2100, (index) => `db${index}`);
  await ledger.run(hosts.flatMap((host) => hostWith(10, host)));
  const states = ledger.application.get(HostStates);
  expect(states.remembered('large')).toBeDefined();
  expect(hosts.filter((host) => states.remembered(host))).toHaveLength(256);
  const host = hosts.find((each) => !states.remembered(each));
  expect(await ledger.execute(alloc(1, { host }))).toMatchObject({ revision: 4 });
});

it('brings projections that have reached different revisions level in one read', async () => {
  const ledger = await openLedger();
  await ledger.run([...hostWith(100), ...churn(20)]);
  await ledger.ask('occupancy', { at: 'now' });
  await ledger.run(churn(600));
  await ledger.ask('usage', {});
  const { revision } = await ledger.execute(alloc(1));
  const reads = countReads(ledger.store);
  await ledger.application.get(Projector).catchUpAll(PROJECTIONS, [{ host: 'db1', revision }]);
  expect(reads.records).toBeGreaterThan(revision);
  expect(reads.records).toBeLessThan(revision + 10);
  expect(await ledger.ask('verify', {})).toMatchObject({ intact: true });
});

it('keeps a bounded number of hosts that are slow to load', () => {
  const held = new HeldStates(3);
  const hosts = times(5, (index) => `db${index}`);
  for (const host of hosts) held.set(host, { ...startOf(host), revision: 400 });
  expect(hosts.filter((host) => held.get(host))).toEqual(hosts.slice(2));
});

it('leaves one snapshot near the head of a large state at exit, and keeps no trail of them', async () => {
  let ledger = await openLedger();
  await ledger.run([...hostWith(100_000), ...times(4000, () => alloc(1))]);
  const marksAfter = async (commands) => {
    await ledger.run(commands);
    await ledger.close();
    ledger = await openLedger(ledger.address, ledger.cache);
    const marks = ledger.application.get(Snapshots).marks('db1');
    return marks.map(({ revision }) => revision);
  };

  const first = await marksAfter(churn(750));
  const second = await marksAfter(churn(750));

  expect(first.at(-1)).toBe(5503);
  expect(second).toEqual([...first.slice(0, -1), 7003]);
});
