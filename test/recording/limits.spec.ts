import { RECORDING, type RecordingEntry } from '@domainset/domain';
import { openSqlite } from '@domainset/event-store';
import { all } from '../stores/support.js';
import { type Ledger, openLedger, START } from '../support/ledger.js';
import { Agent, DAY, holding, HOUR, pictureOf } from './support.js';

const host = 'db1';
const at = (seconds: number) => new Date(START + seconds * 1000).toISOString();
const many = (count: number, prefix: string) =>
  Array.from({ length: count }, (_, index) => holding(`unit:${prefix}${index}`, 1));
const kill = (seconds: number, victim = {}, more = {}) =>
  ({ kind: 'oom-kill', time: at(seconds), victim, ...more }) as const;

let ledger: Ledger;
const send = (request: object, to = host) =>
  ledger.as({ role: 'agent', host: to, actor: 'agent' }).record({ host: to, ...request });

beforeEach(async () => {
  ledger = await openLedger();
  await ledger.run([
    ...[host, 'db2'].map((name) => ({
      type: 'RegisterHost',
      host: name,
      domains: [{ id: 0, size: '1GiB' }],
    })),
    { type: 'AdmitTenant', host: 'db2', tenant: 'acme' },
  ]);
});

afterEach(() => ledger.close());

describe("an agent's changes", () => {
  const changes = (first: number, ...list: object[]) =>
    list.map((change, index) => ({
      ...{ type: 'PictureChanged', run: at(0), change },
      ...{ after: at(first + index - 1), time: at(first + index) },
    })) as RecordingEntry[];
  const named = async () => (await ledger.ask('picture', { host })).picture!.workloads.length;

  beforeEach(() => send({ entries: new Agent(START).sample(pictureOf()) }));

  it('cannot build a picture past the limit, in one request or in several', async () => {
    const [a, b, c] = ['a', 'b', 'c'].map((prefix) => ({ workloads: many(1000, prefix) }));
    expect(await send({ entries: changes(1, a!, b!, c!) })).toMatchObject({
      entries: { stored: 2, missing: 1 },
      needsPicture: true,
    });
    // Names that are not there must not make room.
    const gone = many(1000, 'x').map(({ workload }) => workload);
    expect((await send({ entries: changes(3, { ...c, gone }) })).entries).toEqual({ missing: 1 });
    expect(await named()).toBe(2000);
  });

  it('may restate and replace workloads for longer than the limit would last', async () => {
    const workloads = many(1000, 'a');
    const replace = { gone: workloads.map(({ workload }) => workload), workloads: many(1000, 'b') };
    for (const [index, change] of [{ workloads }, { workloads }, { workloads }, replace].entries())
      expect((await send({ entries: changes(index + 1, change) })).entries).toEqual({ stored: 1 });
    expect(await named()).toBe(1000);
  });

  it('need a whole picture before they outweigh what a reader should have to apply', async () => {
    const workloads = many(200, 'a').map((each) => ({ ...each, cgroup: 'x'.repeat(4000) }));
    const entries = changes(1, ...Array(4).fill({ workloads }));
    expect((await send({ entries })).entries).toEqual({ stored: 3, missing: 1 });
  });

  it('cannot build such a picture in footage either', async () => {
    const frames = ['a', 'b', 'c'].map((prefix, index) => ({
      time: at(index),
      change: { workloads: many(1000, prefix) },
    }));
    const footage = { time: at(-1), picture: pictureOf(), changes: frames };
    await expect(send({ incidents: [kill(3, {}, { footage })] })).rejects.toThrow(
      /over 2001 workloads/,
    );
  });
});

describe("the daily limits go by the receiver's clock", () => {
  it('for incidents, whatever their dates', async () => {
    const sendDaysApart = async (from: number, count: number) => {
      const incidents = Array.from({ length: count }, (_, index) =>
        kill(-(from + index) * 2 * DAY, {}, { report: 'x' }),
      );
      const ids = [];
      while (incidents.length > 0)
        ids.push(...(await send({ incidents: incidents.splice(0, 16) })).incidents);
      return ids.filter(Boolean).length;
    };
    const evidence = async () => (await all(ledger.store.recordings.read('db1/evidence'))).length;
    expect([await sendDaysApart(0, 510), await evidence()]).toEqual([500, 24]);
    ledger.clock.now += 1000 * DAY;
    expect([await sendDaysApart(510, 30), await evidence()]).toEqual([30, 48]);
  });

  it('for pictures, and a host that was away has saved enough for its spool', async () => {
    const workloads = many(200, 'a').map((each) => ({ ...each, cgroup: 'x'.repeat(4000) }));
    const [whole] = new Agent(START).sample(pictureOf());
    let day = -1000;
    const sendDays = async (count: number) => {
      const picture = pictureOf(...workloads);
      const entries = Array.from({ length: count }, () => ({
        ...{ ...whole, picture },
        time: at(day++ * DAY),
      }));
      return (await send({ entries, keptDays: 3660 })).entries;
    };
    const perDay = Math.floor(RECORDING.bytesPerDay / JSON.stringify(workloads).length);
    expect(await sendDays(perDay + 2)).toEqual({ stored: perDay, capped: 2 });
    ledger.clock.now += 2000 * DAY;
    expect(await sendDays(perDay + 2)).toEqual({ stored: perDay + 2 });
  });
});

describe('an incident from the future', () => {
  it('is kept once, dated by its arrival, and does not stay the latest', async () => {
    const footage = { time: at(400 * DAY - 5), picture: pictureOf(), changes: [] };
    const incidents = [kill(400 * DAY, { pid: 1 }, { footage })];
    const [id] = (await send({ incidents })).incidents;
    ledger.clock.now += 1000 * HOUR;
    expect((await send({ incidents })).incidents).toEqual([id]);
    expect(await ledger.ask('incident', { incident: id! })).toMatchObject({
      ...{ time: at(0), hostTime: at(400 * DAY) },
      footage: { time: at(-5) },
    });
    await send({ incidents: [kill(HOUR, { pid: 2 })] }, 'db2');
    expect(await ledger.ask('incident', { incident: 'latest' })).toMatchObject({ host: 'db2' });
  });

  it("is not the latest where the store's own clock was ahead", async () => {
    ledger.clock.now += 400_000 * DAY;
    await send({ incidents: [kill(400 * DAY)] });
    ledger.clock.now = START;
    await send({ incidents: [kill(0)] }, 'db2');
    expect(await ledger.ask('incident', { incident: 'latest' })).toMatchObject({ host: 'db2' });
  });
});

it('a tenant is shown incidents only of hosts that it is or was on', async () => {
  const acme = ledger.as({ role: 'tenant', tenant: 'acme', actor: 'ci' });
  const [forged] = (await send({ incidents: [kill(9, { tenant: 'acme' })] })).incidents;
  await send({ incidents: [kill(1, { tenant: 'acme' })] }, 'db2');
  ledger.clock.now += 1000 * HOUR;
  await ledger.run([{ type: 'RemoveTenant', host: 'db2', tenant: 'acme' }]);

  expect((await acme.ask('incidents', {})).items).toMatchObject([{ host: 'db2' }]);
  expect(await acme.ask('incident', { incident: 'latest' })).toMatchObject({ host: 'db2' });
  for (const query of ['incident', 'explainIncident'] as const)
    await expect(acme.ask(query, { incident: forged! })).rejects.toMatchObject({ code: 'ENOENT' });
});

describe('the index of incidents', () => {
  const times = async (input: object) =>
    (await ledger.ask('incidents', input)).items.map(({ time }) => time);

  beforeEach(async () => {
    for (const [index, name] of [host, 'db2'].entries()) {
      const incidents = Array.from({ length: 16 }, (_, pid) => kill(2 * pid + index, { pid }));
      await send({ incidents }, name);
    }
    await times({});
  });

  it('lets a page read only what it shows', async () => {
    const read = jest.spyOn(ledger.store.recordings, 'read');
    expect(await times({ limit: 2 })).toEqual([at(31), at(30)]);
    expect(read.mock.calls.map(([, { from, to }]) => to - from + 1)).toEqual([1, 1, 1]);
    expect(await times({ from: at(3), to: at(5) })).toEqual([at(5), at(4), at(3)]);
    expect(await times({ host, to: at(3) })).toEqual([at(2), at(0)]);
    expect(await times({ kind: 'pressure' })).toEqual([]);
  });

  it('follows a store that has lost incidents and gained others', async () => {
    openSqlite(ledger.address).exec('DELETE FROM recordings WHERE revision > 0').close();
    await send({ incidents: [kill(100)] });
    expect(await times({})).toEqual([at(100), at(1), at(0)]);
  });

  it('cannot show a tenant the incident of another, and verify finds it altered', async () => {
    openSqlite(ledger.cache).exec("UPDATE incidents SET tenant = 'acme'").close();
    const acme = ledger.as({ role: 'tenant', tenant: 'acme', actor: 'ci' });
    expect((await acme.ask('incidents', {})).items).toEqual([]);
    expect((await ledger.ask('verify', { host })).faults).toMatchObject([{ kind: 'cache' }]);
  });
});
