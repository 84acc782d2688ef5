import { randomUUID } from 'node:crypto';
import { openDomainset } from '@domainset/application';
import { MOST_EVENT_BYTES } from '@domainset/event-store';
import { EventLog } from '../support/kurrentdb/event-log.js';
import { freshStorePath, KurrentStandIn, type StandInOptions } from '../support/kurrentdb/index.js';
import { all, following, open, records, stored, storeError, take, until } from './support.js';

// These need faults on demand, so they run against the stand-in even when a server is named.

const servers: KurrentStandIn[] = [];
let server: KurrentStandIn;

async function start(options?: StandInOptions) {
  servers.push(await KurrentStandIn.start(options));
  return servers.at(-1)!;
}

function impatient() {
  return open(`${server.address}&defaultDeadline=500`);
}

function writeForeign(stream: string, data: Uint8Array, metadata = '') {
  const event = { id: randomUUID(), type: 'Other', contentType: 'application/json', data };
  const expected = server.log.stream(stream).length - 1;
  server.log.append(stream, expected, [{ ...event, metadata: Buffer.from(metadata) }]);
}

beforeEach(async () => {
  server = await start();
});

afterEach(() => servers.splice(0).forEach((one) => one.stop()));

describe('on the server', () => {
  it('an event is JSON, in its canonical bytes, with its hash as metadata', async () => {
    const [record] = records('db1', 0, 1, { 2: 1, 10: 1 });
    await (await open(server.address)).append([record!]);
    const [event] = server.log.stream('domainset-db1');
    expect(event).toMatchObject({
      id: record!.id,
      type: record!.type,
      contentType: 'application/json',
    });
    expect(Buffer.from(event!.data).toString()).toBe(record!.body);
    expect(Buffer.from(event!.metadata).toString()).toBe(`{"hash":"${record!.hash}"}`);
  });

  it('a body that is not canonical keeps its bytes too', async () => {
    const store = await open(server.address);
    const written = records('db1', 0).map((record) => ({ ...record, body: '{ "a": 1.0 }' }));
    await store.append(written);
    expect(await all(store.read('db1'))).toEqual(stored(written));
  });

  it("other programs' streams are ignored", async () => {
    const store = await open(server.address);
    const follower = following(store);
    const written = records('db1', 0);
    writeForeign('orders-1', Buffer.from('{}'));
    await store.append(written);
    writeForeign('domainset2-db1', Buffer.from('{}'));
    expect(stored(await all(store.readAll()))).toEqual(stored(written));
    expect((await take(follower, 1))[0]!.position).toBe(await store.end());
  });

  it('a foreign event comes back with no hash, and stops nothing', async () => {
    const store = await open(server.address);
    writeForeign('domainset-db1', Uint8Array.of(0xff, 0), 'null');
    writeForeign('domainset-db1', new Uint8Array(), '{"hash":7}');
    const middle = await store.end();
    await store.append(records('db2', 0));
    expect((await all(store.read('db1'))).map((record) => record.hash)).toEqual(['', '']);
    expect(await all(store.readAll(middle))).toMatchObject([{ stream: 'db2' }]);
  });

  it('a soft-deleted stream is not taken for a new host', async () => {
    const store = await open(server.address);
    await store.append(records('db1', 0, 2));
    server.log.softDeleted.add('domainset-db1');
    expect(await store.head('db1')).toBeUndefined();
    await expect(store.append(records('db1', 0))).rejects.toThrow(/earlier events were deleted/);
  });

  it('a deleted stream is damaged, and stops no other', async () => {
    const store = await open(server.address);
    server.log.tombstoned.add('domainset-db1');
    const damaged = { name: 'DamagedStreamError', stream: 'db1' };
    expect(await store.append(records('db2', 0))).toBe('appended');
    await expect(store.head('db1')).rejects.toMatchObject(damaged);
    await expect(store.append(records('db1', 0))).rejects.toMatchObject(damaged);
  });
});

describe('on a server that other programs keep busy', () => {
  const FOREIGN = 20_000;
  const writeMany = () => {
    for (let count = 0; count < FOREIGN; count++) writeForeign('orders-1', Buffer.from('{}'));
  };

  it('their events are searched once, and not again by any process', async () => {
    const store = await open(server.address);
    writeMany();
    await store.append(records('db1', 0));
    const before = await store.end();
    await store.append(records('db1', 1));
    writeMany();
    const end = await store.end();
    server.log.skipped = 0;

    const later = await open(server.address);
    expect(await later.changesSince(before)).toMatchObject({
      heads: new Map([['db1', 1]]),
      position: end,
    });
    expect(await later.changesSince(end)).toMatchObject({ heads: new Map(), position: end });
    expect(server.log.skipped).toBeLessThan(FOREIGN / 2);
  });

  it('an event of ours among theirs is still found', async () => {
    const store = await open(server.address);
    writeMany();
    expect(await store.end()).toBeUndefined();
    const written = records('db1', 0);
    await store.append(written);
    writeForeign('orders-1', Buffer.from('{}'));
    expect(stored(await all(store.readAll()))).toEqual(stored(written));
  });
});

describe('a gap that takes longer to skip than the deadline', () => {
  const [before, after] = [records('db1', 0), records('db1', 1)];
  const both = stored([...before, ...after]);

  async function withGap({ thenMore = true } = {}) {
    const writer = await open(server.address);
    await writer.append(before);
    for (let count = 0; count < 5000; count++) writeForeign('orders-1', Buffer.from('{}'));
    if (thenMore) await writer.append(after);
    server.log.skipsPerSecond = 4000;
    return impatient();
  }

  it('is crossed in either direction, and by a follower', async () => {
    const store = await withGap();
    const [forwards, backwards, followed, changes] = await Promise.all([
      all(store.readAll()),
      all(store.readAllBackwards()),
      take(following(store), 2),
      store.changesSince(undefined),
    ]);
    expect([forwards, backwards.reverse(), followed].map(stored)).toEqual([both, both, both]);
    expect(changes.heads).toEqual(new Map([['db1', 1]]));
  });

  it("is crossed in the search for the log's end, also under a new prefix", async () => {
    const store = await withGap({ thenMore: false });
    const fresh = await open(`${server.address}&defaultDeadline=500&streamPrefix=fresh`);
    const ends = await Promise.all([store.end(), fresh.end()]);
    expect(ends).toEqual([`0.0-${before[0]!.hash.slice(0, 16)}`, undefined]);
  });

  it('does not hide a server that freezes meanwhile', async () => {
    const store = await withGap();
    const read = all(store.readAll());
    await until(() => server.log.skipped > 100);
    server.silent = true;
    await expect(read).rejects.toMatchObject(storeError(/no answer in 500 ms/));
  });

  it("leaves a cluster's read its time for an election", async () => {
    await withGap();
    server.log.skipsPerSecond = 1500;
    const store = await open(`${server.address.replace(':', '+discover:')}&defaultDeadline=500`);
    const read = all(store.readAll());
    await until(() => server.log.skipped > 2500);
    server.log.skipsPerSecond = Infinity;
    server.stop();
    await server.start();
    expect(stored(await read)).toEqual(both);
  });
});

it('a read that stalls fails, although the server answers others', async () => {
  const store = await impatient();
  await store.append(records('db1', 0));
  for (let count = 0; count < 64; count++) writeForeign('orders-1', Buffer.from('{}'));
  server.log.skipsPerSecond = 10;
  await expect(store.end()).rejects.toMatchObject(storeError(/no answer in 500 ms/));
});

it('after its first page, a read asks for no more large events than a page holds', async () => {
  const store = await open((server = await start({ maxAppendBytes: Infinity })).address);
  await store.append(records('db1', 0, 100, 'x'.repeat(100_000)));
  for (const read of [store.read('db1'), store.readAll(), store.readAllBackwards()]) {
    server.log.sent = 0;
    expect(await all(read)).toHaveLength(100);
    expect(server.log.sent).toBeLessThan(220);
  }
});

it('a user who may not read $all is told who may', async () => {
  const store = await open((await start({ mayReadAll: false })).address);
  expect(await store.append(records('db1', 0))).toBe('appended');
  await expect(store.end()).rejects.toMatchObject(storeError(/\$admins.*ACL/));
});

it('occupancy with no cache downloads the log once', async () => {
  const writer = await openDomainset({ store: server.address, cache: freshStorePath() });
  const on = (host: string) => [
    { type: 'RegisterHost', host, domains: [{ id: 0, size: '1GiB' }] },
    { type: 'AdmitTenant', host, tenant: 'acme' },
    ...Array(100).fill({ type: 'Allocate', host, tenant: 'acme', size: '1pages' }),
  ];
  await all(writer.batch([on('db1'), on('db2')]));
  await writer.close();
  server.log.sent = 0;

  const reader = await openDomainset({ store: server.address, cache: freshStorePath() });
  expect(await reader.ask('occupancy', {})).toMatchObject([{ pages: 100 }, { pages: 100 }]);
  await reader.close();
  expect(server.log.sent).toBeLessThan(server.log.events.length * 1.1);
});

describe('a huge decision', () => {
  const huge = () => records('db1', 0, 4, 'x'.repeat(1024 * 1024));

  it('goes whole to a server that takes it', async () => {
    const store = await open((await start({ maxAppendBytes: Infinity })).address);
    expect(await store.append(huge())).toBe('appended');
    expect((await store.head('db1'))?.revision).toBe(3);
  });

  it('may hold the largest event, and one that no server takes is never sent', async () => {
    const roomy = await start({ maxAppendBytes: Infinity });
    const store = await open(`${roomy.address}&defaultDeadline=20000`);
    const tooLarge = records('db1', 0, 1, 'x'.repeat(16 * 1024 * 1024));
    await expect(store.append(tooLarge)).rejects.toMatchObject({ code: 'E2BIG' });
    const largest = records('db1', 0, 1, 'x'.repeat(MOST_EVENT_BYTES - 200));
    expect(await store.append(largest)).toBe('appended');
    expect((await store.head('db1'))?.body.length).toBe(largest[0]!.body.length);
    expect(roomy.appendsReceived).toBe(1);
  });

  it.each([{}, { maxEventBytes: 1000 }])('is E2BIG on a server with limits %j', async (limits) => {
    const store = await open((await start(limits)).address);
    await expect(store.append(huge())).rejects.toMatchObject({
      code: 'E2BIG',
      message: expect.stringMatching(/Nothing was written.*MaxAppendSize/),
    });
    expect(await store.append(records('db1', 0))).toBe('appended');
  });
});

describe('an append', () => {
  it.each(['drop', 'silence'] as const)('is written once after a lost answer: %s', async (how) => {
    const store = await open(`${server.address}&defaultDeadline=1500`);
    const written = records('db1', 0, 2);
    server.loseNextAcknowledgement(how);
    expect(await store.append(written)).toBe('appended');
    expect(server.appendsReceived).toBeGreaterThan(1);
    expect(await all(store.read('db1'))).toEqual(stored(written));
  });

  it('outlasts a restart, as do hundreds that wait with it', async () => {
    const store = await open(server.address);
    await store.end();
    server.silent = true;
    const appends = Array.from({ length: 200 }, (_, at) =>
      records(`db${at}`, 0, 1, 'x'.repeat(9000)),
    );
    const outcomes = Promise.all(appends.map((append) => store.append(append)));
    await until(() => server.appendsReceived > 0);
    server.stop();
    server.silent = false;
    await server.start();
    expect(new Set(await outcomes)).toEqual(new Set(['appended']));
    expect(server.log.events).toHaveLength(200);
  });

  it('says that its outcome is unknown when no answer ever comes', async () => {
    const store = await impatient();
    await until(() =>
      store.end().then(
        () => true,
        () => false,
      ),
    );
    server.silent = true;
    await expect(store.append(records('db1', 0))).rejects.toMatchObject(
      storeError(/outcome is unknown.*requestId/),
    );
  });

  it('says that its outcome is unknown when the store is closed under it', async () => {
    const store = await open(server.address);
    server.loseNextAcknowledgement('silence');
    const append = store.append(records('db1', 0));
    await until(() => server.appendsReceived > 0);
    await store.close();
    await expect(append).rejects.toMatchObject(storeError(/outcome is unknown/));
  });

  it('says that nothing was written to a server that is down, and works once it is up', async () => {
    const store = await open(server.address);
    server.stop();
    await expect(store.append(records('db1', 0))).rejects.toMatchObject(
      storeError(/cannot be reached: connect ECONNREFUSED [\d.:]+\. Check.*Nothing was written/),
    );
    await expect(store.end()).rejects.toMatchObject(storeError(/cannot be reached/));
    await server.start();
    expect(await store.append(records('db1', 0))).toBe('appended');
  });
});

describe('in a cluster', () => {
  it.each([
    ['a follower', (follower: string) => `kurrentdb://${follower}`],
    ['two nodes', (follower: string) => `kurrentdb://${follower},127.0.0.1:${server.port}`],
    ['a name to discover by', (follower: string) => `esdb+discover://${follower}`],
  ])('an address of %s leads to the leader', async (_, addressOf) => {
    const follower = await start();
    follower.leader = server;
    const address = `${addressOf(`127.0.0.1:${follower.port}`)}?tls=false&nodePreference=follower`;
    const written = records('db1', 0);
    await (await open(address)).append(written);
    expect(await all((await open(address)).read('db1'))).toEqual(stored(written));
    expect([server.log.events.length, follower.log.events.length]).toEqual([1, 0]);
  });

  it.each(['kurrentdb', 'kurrentdb+discover'])('%s:// outlasts an election', async (scheme) => {
    const store = await open(server.address.replace('kurrentdb', scheme));
    server.electing = true;
    setTimeout(() => (server.electing = false), 1000);
    const outcomes = await Promise.all([store.head('db2'), store.append(records('db1', 0))]);
    expect(outcomes).toEqual([undefined, 'appended']);
  });

  it('gives up on an election that does not end', async () => {
    const store = await open(`${server.address}&defaultDeadline=300`);
    server.electing = true;
    await expect(store.append(records('db1', 0))).rejects.toMatchObject(
      storeError(/Nothing was written/),
    );
  });

  it('an append follows a change of leader', async () => {
    const store = await open(server.address);
    await store.append(records('db1', 0));
    server.leader = await start();
    server.leader.log = server.log;
    expect(await store.append(records('db1', 1))).toBe('appended');
    expect(server.leader.appendsReceived).toBe(1);
  });
});

describe('a follower of the log', () => {
  it.each<[string, () => unknown]>([
    ['an error', () => server.dropSubscriptions('error')],
    ['a clean end', () => server.dropSubscriptions('end')],
    ['a restart', () => (server.stop(), server.start())],
  ])('gets each event once across %s', async (_, fault) => {
    const store = await open(server.address);
    const written = records('db1', 0, 4);
    const follower = following(store);
    await store.append(written.slice(0, 2));
    const seen = await take(follower, 2);
    await fault();
    await store.append(written.slice(2));
    seen.push(...(await take(follower, 2)));
    expect(stored(seen)).toEqual(stored(written));
  });

  it('is refused when the server comes back with another log', async () => {
    const store = await open(server.address);
    const follower = following(store);
    await store.append(records('db1', 0));
    await take(follower, 1);
    server.stop();
    server.log = new EventLog();
    await server.start();
    await expect(follower.next()).rejects.toMatchObject({ code: 'EINVAL' });
  });

  it('gives up its subscription when the reader leaves', async () => {
    const store = await open(server.address);
    await store.append(records('db1', 0));
    const follower = following(store);
    await follower.next();
    expect(server.subscribers).toBe(1);
    await follower.return!();
    await until(() => server.subscribers === 0);
  });
});
