import type { Doubt } from '@domainset/application';
import { openSqlite } from '@domainset/event-store';
import { admit, allocate, free, given, register, take } from '../service/support.js';
import { type Ledger, openLedger, START } from '../support/ledger.js';

const HOUR = 3_600_000;
const YEAR = 365 * 24 * HOUR;
const hour = (count: number) => new Date(START + count * HOUR).toISOString();
const EDIT = "UPDATE events SET body = replace(body, 'operator', 'intruder')";

/** On db1 and db2 alike, acme takes 1 GiB more at hours 0 to 3, as revisions 4 to 7. Now is hour 4. */
async function story() {
  const ledger = await openLedger();
  for (const host of ['db1', 'db2'])
    await given(ledger, register(host, '8GiB'), admit(host, 'acme'));
  for (const step of [0, 1, 2, 3]) {
    const more = { allocation: `a${step}` };
    await given(
      ledger,
      allocate('db1', 'acme', '1GiB', more),
      allocate('db2', 'acme', '1GiB', more),
    );
    ledger.clock.now += HOUR;
  }
  return ledger;
}

/** The story as a new process with no cache finds it, after a change to one event of db1. */
async function after(change: string, revision = 7) {
  const { address } = await story();
  openSqlite(address).exec(`${change} WHERE stream = 'db1' AND revision = ${revision}`).close();
  const ledger = await openLedger(address);
  ledger.clock.now += 4 * HOUR;
  return ledger;
}

async function doubtsOf(ledger: Pick<Ledger, 'ask'>, name, input) {
  const doubts: Doubt[] = [];
  await ledger.ask(name, input, { onDoubt: (doubt) => doubts.push(doubt) });
  return doubts;
}

describe('with the last event of db1 edited', () => {
  let ledger: Ledger;
  const DOUBT = { kind: 'damaged', host: 'db1', revision: 7 };

  beforeAll(async () => {
    ledger = await after(EDIT);
  });

  it.each([
    ['hosts', {}],
    ['tenants', {}],
    ['occupancy', {}],
    ['allocations', {}],
    ['queue', {}],
    ['drift', {}],
    ['dump', {}],
    ['fit', { tenant: 'acme', size: '1GiB' }],
    ['events', {}],
    ['events', { order: 'newest', actor: 'operator' }],
    ['usage', {}],
    ['usage', { host: 'db1' }],
    ['history', { tenant: 'acme' }],
    ['history', { host: 'db1', by: 'revision' }],
    ['diff', { from: hour(0) }],
    ['bisect', { host: 'db1', usedAbove: '1GiB' }],
  ])('%s %j is in doubt, but not for the time before', async (name, input) => {
    expect(await doubtsOf(ledger, name, input)).toMatchObject([DOUBT]);
    const end = ['usage', 'history', 'diff', 'bisect'].includes(name) ? 'to' : 'at';
    expect(await doubtsOf(ledger, name, { ...input, [end]: hour(1.5) })).toEqual([]);
  });

  it('keeps a list a list, and puts doubts in any other answer', async () => {
    expect(await ledger.ask('hosts', {})).toEqual([expect.objectContaining({ host: 'db2' })]);
    expect(await ledger.ask('hosts', { at: hour(1.5) })).toHaveLength(2);
    expect((await ledger.ask('plan', { hosts: {} })).doubts).toMatchObject([DOUBT]);
    expect(await ledger.ask('usage', { host: 'db2' })).not.toHaveProperty('doubts');
  });

  it('bills the sound time, and no more', async () => {
    const bill = async (input: object) =>
      (await ledger.ask('usage', { by: ['host'], ...input })).items.map((row) => row.gibHours);
    expect(await bill({ to: hour(1.5) })).toEqual([2, 2]);
    expect(await bill({})).toEqual([3, 10]);
    expect(await bill({ from: hour(3) })).toEqual([4]);
    expect(await ledger.ask('usage', { host: 'db1' })).toMatchObject({ to: hour(2) });
    for (const input of [{ from: hour(3) }, { to: '7' }]) {
      await expect(bill({ host: 'db1', ...input })).rejects.toThrow('damaged at revision 7');
    }
  });

  it('blames, explains and simulates the sound time', async () => {
    const host = 'db1';
    expect((await ledger.ask('blame', { host, domain: 0, at: '6' })).items).toHaveLength(3);
    await expect(ledger.ask('blame', { host, domain: 0 })).rejects.toMatchObject({ code: 'EIO' });
    await ledger.ask('explain', { host, revision: 5 });
    expect(await ledger.ask('whatif', { host, from: '6', to: '6' })).toMatchObject({ to: 6 });
  });

  it('tells only those who may know the host', async () => {
    const as = (tenant: string) => ledger.as({ role: 'tenant', tenant, actor: 'token:ci' });
    for (const name of ['hosts', 'events', 'usage']) {
      expect(await doubtsOf(as('acme'), name, {})).toMatchObject([DOUBT]);
      expect(await doubtsOf(as('globex'), name, {})).toEqual([]);
    }
  });
});

it.each([
  ['edited', EDIT],
  ['unparsable', "UPDATE events SET body = 'junk'"],
  ['removed', 'DELETE FROM events'],
])('neither prints nor vouches for an event that is %s', async (_, change) => {
  const ledger = await after(change, 5);
  const doubt = { host: 'db1', revision: 5 };
  for (const order of ['oldest', 'newest'] as const) {
    const { items, doubts } = await ledger.ask('events', { order });
    expect(items.map(({ event }) => event)).not.toContainEqual(expect.objectContaining(doubt));
    expect(items.filter(({ event }) => event.host === 'db2')).toHaveLength(8);
    expect(doubts).toMatchObject([doubt]);
  }
  const heard = new Promise((onDoubt) => {
    void ledger.ask('follow', { after: 'start' }, { onDoubt }).then((live) => take(live, 1));
  });
  expect(await heard).toMatchObject(doubt);
  await expect(ledger.ask('checkpoint', {})).rejects.toThrow(/No checkpoint.* revision 5/);
});

it('finds damage that lies behind what a process remembers', async () => {
  const ledger = await story();
  await ledger.ask('hosts', {});
  openSqlite(ledger.address).exec(`${EDIT} WHERE stream = 'db1' AND revision = 6`).close();
  await expect(ledger.ask('checkpoint', {})).rejects.toThrow(/No checkpoint.* revision 6/);
  expect(await ledger.ask('usage', { by: ['host'] })).toMatchObject({
    items: [{ gibHours: 1 }, { gibHours: 10 }],
    doubts: [{ host: 'db1', revision: 6 }],
  });
});

describe('with an event of db1 dated a year ahead', () => {
  let ledger: Ledger;
  const doubts = [{ kind: 'postdated', host: 'db1', revision: 9 }];

  beforeAll(async () => {
    ledger = await story();
    await given(ledger, allocate('db1', 'acme', '13GiB', { wait: true }));
    ledger.clock.now += YEAR;
    await given(ledger, free('db1', 'acme', 'a0'));
    ledger.clock.now -= YEAR - HOUR;
  });

  it('bills no host for the future', async () => {
    const items = [{ gibHours: 14 }, { gibHours: 14 }];
    expect(await ledger.ask('usage', { by: ['host'] })).toMatchObject({
      to: hour(5),
      items,
      doubts,
    });
    expect(await ledger.ask('usage', { host: 'db1' })).toMatchObject({ to: hour(5), doubts });
    expect(await doubtsOf(ledger, 'usage', { to: hour(3) })).toEqual([]);
  });

  it('charts up to now, and lets nobody wait beyond it', async () => {
    const { buckets } = await ledger.ask('history', { tenant: 'acme' });
    expect(buckets.at(-1)).toEqual({ time: hour(5) });
    expect(await ledger.ask('whatif', { host: 'db1' })).toMatchObject({
      total: { recorded: { waitedSeconds: 3600 } },
      doubts,
    });
  });

  it('still bisects every event', async () => {
    const found = await ledger.ask('bisect', { host: 'db1', usedAbove: '5GiB' });
    expect(found.first?.event.revision).toBe(10);
    expect(found.doubts).toBeUndefined();
  });
});

it('has no moment inside a decision', async () => {
  const ledger = await story();
  const host = 'db1';
  // Revision 9 frees a0, and revision 10 grants what waited for that.
  await given(ledger, allocate(host, 'acme', '13GiB', { wait: true }), free(host, 'acme', 'a0'));
  expect(await ledger.ask('host', { host, at: '9' })).toMatchObject({ revision: 10 });
  expect(await ledger.ask('queue', { host, at: '9' })).toEqual({ items: [] });
  const dip = await ledger.ask('bisect', { host, from: '8', usedBelow: '4GiB' });
  expect(dip).toMatchObject({ times: 0 });

  await given(ledger, admit(host, 'globex', { domainset: 'fixed:1', limit: '1GiB' }));
  const whole = await ledger.ask('dump', { host });
  for (const at of ['11', '12']) expect(await ledger.ask('dump', { host, at })).toEqual(whole);
});

it('advises a later moment for blame before the host was registered', async () => {
  const blame = (await story()).ask('blame', { host: 'db1', domain: 0, at: hour(-1) });
  await expect(blame).rejects.toThrow(
    'db1 was not yet registered at that moment. Ask about a later',
  );
});
