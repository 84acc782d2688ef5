import { chmodSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openSqlite } from '@domainset/event-store';
import { openDomainset, openStorage } from '@domainset/application';
import { Cache, type Projection, Projector, Snapshots } from '@domainset/projections';
import { Random } from '../../libs/domain/src/testing/index.js';
import { scratchFolder } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { type Ledger, openLedger, START } from '../support/ledger.js';
import { alloc, countReads, eventsOf, free, hostWith, times } from '../writes/support.js';

const REMEMBERED = alloc(7, { requestId: 'remember-me' });
const newCachePath = (name = 'log.cache') => join(scratchFolder(), name);

function edit(path: string, sql: string) {
  const database = openSqlite(path);
  database.exec(sql).close();
}

/** Enough for a snapshot. */
async function fill(ledger: Ledger, pages: number) {
  const churn = times(260, () => [alloc(1, { allocation: 'x' }), free('x')]).flat();
  await ledger.run([...hostWith(pages), REMEMBERED, ...churn, ...hostWith(5, 'db2')]);
}

/** One answer from each thing that the cache holds. */
async function answersOf(ledger: Ledger) {
  return {
    host: await ledger.ask('host', { host: 'db1' }),
    past: await ledger.ask('host', { host: 'db1', at: '500' }),
    fleet: await ledger.ask('hosts', {}),
    repeat: await ledger.execute(REMEMBERED, { dryRun: true }),
  };
}

describe.each(STORE_KINDS)('on $name', ({ name, freshAddress }) => {
  let address: string;
  let warm: Buffer;
  let expected: Awaited<ReturnType<typeof answersOf>>;

  beforeAll(async () => {
    const ledger = await openLedger((address = await freshAddress()));
    await fill(ledger, 100);
    expected = await answersOf(ledger);
    await ledger.close();
    warm = readFileSync(ledger.cache);
  });

  function cacheHolding(content: Buffer | string, file?: string) {
    const path = newCachePath(file);
    writeFileSync(path, content);
    return path;
  }

  /** Opens the store with a cache, checks its answers, and says what that took. */
  async function check(cache: string) {
    const ledger = await openLedger(address, cache);
    const reads = countReads(ledger.store);
    expect(await answersOf(ledger)).toEqual(expected);
    const { fault } = ledger.application.get(Cache);
    await ledger.close();
    return { records: reads.records, fault };
  }

  async function expectMended(cache: string, replaced = false) {
    expect((await check(cache)).fault).toBeUndefined();
    // Replacing the file drops what the earlier questions had put in it.
    if (replaced) await check(cache);
    expect((await check(cache)).records).toBeLessThan(60);
  }

  it('makes a missing cache, and its folder', () => expectMended(newCachePath('new/log.cache')));

  it('replaces a cache that was cut short, whatever its name', () =>
    expectMended(cacheHolding(warm.subarray(0, 6000), 'derived.db')));

  it('fills the tables of another version again', async () => {
    const cache = cacheHolding(warm);
    edit(cache, `UPDATE schemas SET version = 0; DELETE FROM requests; DELETE FROM requests_copy`);
    await expectMended(cache);
  });

  it('takes nothing from the cache of another log', async () => {
    const other = await openLedger(await freshAddress());
    await other.run([...hostWith(9, 'elsewhere'), ...hostWith(200)]);
    await other.execute(alloc(1));
    await fill(other, 200);
    await answersOf(other);
    await other.close();
    await expectMended(other.cache);
  });

  const CHANGES = [
    "UPDATE fleet_checkpoint SET position = '1-0'",
    "UPDATE requests_checkpoints SET revision = 'text'",
    'UPDATE snapshots SET json = replace(json, \'"pages":100\', \'"pages":900\')',
    "UPDATE snapshot_marks SET time = '2126' || substr(time, 5)",
    'UPDATE snapshot_marks SET revision = -revision',
    'UPDATE fleet_hosts SET json = replace(json, \'"used":7\', \'"used":3\')',
    "UPDATE fleet_hosts SET host = 'db3' WHERE host = 'db1'",
    "DELETE FROM fleet_hosts WHERE host = 'db2'",
    "UPDATE requests SET id = 'remember-mf'",
    'UPDATE requests SET revision = revision + 1',
    'UPDATE requests_checkpoints SET revision = -revision',
  ];
  // Only the first two reach the store.
  it.each(CHANGES.slice(0, name === 'SQLite' ? undefined : 2))(
    'is not misled by %s',
    async (change) => {
      const cache = cacheHolding(warm);
      edit(cache, change);
      await expectMended(cache, change.startsWith('UPDATE requests '));
    },
  );

  // The rest does not depend on the store, and the stand-in is slow.
  if (name !== 'SQLite') return;

  it.each(['g', 'garbage '.repeat(1000)])('replaces garbage %# in its usual place', (garbage) => {
    writeFileSync(`${address}.cache`, garbage);
    return expectMended(`${address}.cache`);
  });

  it('is not misled by flipped bits', async () => {
    const random = new Random(1);
    const inUse = [...warm.keys()].filter((at) => warm[at] !== 0);
    const rounds = Number(process.env.DOMAINSET_TEST_FLIPS ?? 20);
    for (let round = 0; round < rounds; round++) {
      const flipped = Buffer.from(warm);
      for (const at of times(3, () => random.pick(inUse)))
        flipped[at]! ^= 1 << random.between(0, 7);
      await check(cacheHolding(flipped));
    }
  });

  it('goes on when the cache is deleted in use, and shares the new one', async () => {
    const ledger = await openLedger(address, cacheHolding(warm));
    for (const suffixes of [[''], ['', '-wal', '-shm']]) {
      await answersOf(ledger);
      for (const suffix of suffixes) rmSync(ledger.cache + suffix);
      await check(ledger.cache);
      expect(await answersOf(ledger)).toEqual(expected);
    }
    rmSync(ledger.cache);
    expect(await answersOf(ledger)).toEqual(expected);
    expect(existsSync(ledger.cache)).toBe(true);
  });

  it('does without a cache that is read-only, or cannot be made', async () => {
    // Modes do not bind root, but SQLite will not write a file with a later write version.
    const readOnly = Buffer.from(warm).fill(3, 18, 19);
    const cache = cacheHolding(readOnly);
    chmodSync(cache, 0o444);
    const ledger = await openLedger(address, cache);
    ledger.application.get(Cache).clear();
    expect(ledger.application.get(Cache).fault).toMatch(/readonly/);
    expect(await answersOf(ledger)).toEqual(expected);
    expect((await check(join(cache, 'log.cache'))).fault).toMatch(/ENOTDIR|EEXIST/);
    expect(readFileSync(cache).equals(readOnly)).toBe(true);
  });

  it("leaves someone else's file as it is", async () => {
    const database = newCachePath('app.db');
    edit(database, 'CREATE TABLE orders (id)');
    const unused = newCachePath();
    edit(unused, 'PRAGMA user_version = 7');
    const notes = ['my notes\n'.repeat(100), '1'].map((text) => cacheHolding(text, 'notes.cache'));
    await expect(check(`${address}-wal`)).rejects.toThrow('both the store and its cache');
    for (const path of [database, unused, ...notes]) {
      const before = readFileSync(path);
      expect((await check(path)).fault).toBeDefined();
      expect(readFileSync(path).equals(before)).toBe(true);
    }
  });

  it('is filled by several instances at once', async () => {
    const cache = newCachePath();
    await Promise.all(times(4, () => check(cache)));
    expect((await check(cache)).records).toBeLessThan(60);
  });

  describe('a projection', () => {
    const counting = (version: number, weight = 1): Projection => ({
      name: 'counts',
      version,
      tables: { counts: '(host TEXT, events INTEGER)' },
      apply: (sql, host, events) =>
        sql.run('INSERT INTO counts VALUES (?, ?)', host, events.length * weight),
    });
    const count = (ledger: Ledger, projection = counting(1), onRevision?: () => void) =>
      ledger.application
        .get(Projector)
        .read(projection, 'db1', (sql) => sql.get('SELECT sum(events) n FROM counts'), onRevision);

    it('moves its checkpoint only together with its rows', async () => {
      const ledger = await openLedger(address);
      const failing: Projection = {
        ...counting(1),
        apply(...given) {
          counting(1).apply(...given);
          throw new Error('half-way');
        },
      };
      await expect(count(ledger, failing)).rejects.toThrow('half-way');
      expect(await count(ledger)).toEqual({ n: 525 });
    });

    it('counts no event twice when instances race, or its checkpoint is lost', async () => {
      const ledger = await openLedger(address);
      const rival = await openLedger(address, ledger.cache);
      expect(await Promise.all([count(ledger), count(rival)])).toEqual([{ n: 525 }, { n: 525 }]);
      edit(ledger.cache, 'DELETE FROM counts_checkpoints');
      expect(await count(ledger)).toEqual({ n: 525 });
    });

    it('starts again when the cache is emptied under it', async () => {
      const ledger = await openLedger(address);
      const clear = jest.fn().mockImplementationOnce(() => ledger.application.get(Cache).clear());
      expect(await count(ledger, counting(1), clear)).toEqual({ n: 525 });
      expect(clear).toHaveBeenCalledTimes(2);
    });

    it('does not read the rows of another release that shares the file', async () => {
      const ledger = await openLedger(address);
      const newer = await openLedger(address, ledger.cache);
      await count(ledger);
      expect(await count(newer, counting(2, 10))).toEqual({ n: 5250 });
      expect(await count(ledger)).toEqual({ n: 525 });
    });

    it('does not read the rows of another log that shares the file', async () => {
      const long = await openLedger(address);
      const short = await openLedger(await freshAddress(), long.cache);
      await short.run(hostWith(1));
      // The longer log's rows arrive while the shorter one is being read.
      const read = short.store.read.bind(short.store);
      jest.spyOn(short.store, 'read').mockImplementationOnce(async function* (stream, range) {
        await count(long);
        yield* read(stream, range);
      });
      expect(await count(short)).toEqual({ n: 4 });
    });
  });
});

it('writes no time from a damaged snapshot into the log', async () => {
  const first = await openLedger();
  await first.run([...hostWith(1000), ...times(500, () => alloc(1))]);
  expect(first.application.get(Snapshots).marks('db1')).toMatchObject([{ revision: 503 }]);
  await first.close();
  edit(first.cache, "UPDATE snapshot_marks SET time = '2126' || substr(time, 5)");
  const ledger = await openLedger(first.address, first.cache);
  await ledger.execute(alloc(1));
  expect((await eventsOf(ledger.store)).at(-1)!.time).toBe(new Date(START).toISOString());
});

it('goes back to a file that was locked, after a rest', () => {
  const schema = { name: 'notes', version: 2, tables: { notes: '(text)' } };
  const cache = new Cache(newCachePath());
  const write = () => cache.write(schema, (sql) => sql.run("INSERT INTO notes VALUES ('x')"));
  write();
  const locker = openSqlite(cache.path).exec('BEGIN IMMEDIATE');
  write();
  expect(cache.fault).toMatch(/locked/);
  locker.exec('COMMIT');
  const later = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + 61_000);
  write();
  later.mockRestore();
  expect(locker.prepare('SELECT * FROM notes').all()).toHaveLength(2);
  locker.close();
  cache.close();
});

it('opens a cache to no more users than its store', async () => {
  const store = newCachePath('log.db');
  writeFileSync(store, '', { mode: 0o600 });
  const service = await openDomainset({ store });
  await service.ask('hosts', {});
  await service.close();
  expect(statSync(`${store}.cache`).mode & 0o777).toBe(0o600);
});

it('refuses to use the store as its own cache', async () => {
  const store = newCachePath('log.db');
  await expect(openStorage({ store, cache: store })).rejects.toThrow(
    /both the store and its cache/,
  );
});
