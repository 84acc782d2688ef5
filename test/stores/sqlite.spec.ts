import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { openSqlite } from '@domainset/event-store';
import { freshStorePath } from '../support/kurrentdb/index.js';
import { all, open, opener, records, stored, storeError } from './support.js';

const THREADS = [
  { name: 'this thread', open },
  { name: 'its own thread', open: opener({ thread: true }) },
];

let path: string;

beforeEach(() => {
  path = freshStorePath();
});

function sql(file: string, statements: string) {
  openSqlite(file).exec(statements).close();
}

async function closedStore(file: string, written = records('db1', 0, 2)) {
  const store = await open(file);
  await store.append(written);
  await store.close();
  return stored(written);
}

/** Every file beside the store, but for the -shm file, which holds only locks and an index. */
function filesOnDisk() {
  const names = readdirSync(dirname(path)).filter((name) => !name.endsWith('-shm'));
  return names.map((name) => [name, readFileSync(join(dirname(path), name)).toString('base64')]);
}

/** Leaves at `path` what a program that crashed after these statements would. */
function crashedProgram(statements: string, journal: string) {
  const source = freshStorePath();
  const database = openSqlite(source).exec(statements);
  for (const suffix of ['', journal]) copyFileSync(source + suffix, path + suffix);
  database.close();
}

describe('the format', () => {
  it('is one table that plain SQL can read, in a marked WAL database', async () => {
    const written = await closedStore(path);
    const database = openSqlite(path);
    const pragmas = ['application_id', 'user_version', 'journal_mode'];
    expect(pragmas.map((name) => database.pragma(name, { simple: true }))).toEqual([
      0x44534554,
      3,
      'wal',
    ]);
    expect(database.prepare('SELECT * FROM events').all()).toEqual(
      written.map((record, index) => ({ position: index + 1, ...record })),
    );
    database.close();
  });

  it('gives back a mangled row as it is, with a position that is still safe', async () => {
    await closedStore(path);
    sql(path, "UPDATE events SET body = 'not json', hash = '?& é' WHERE revision = 1");
    const store = await open(path);
    expect(await store.head('db1')).toMatchObject({ body: 'not json', hash: '?& é' });
    expect(await store.end()).toMatch(/^[\w-]+$/);
    expect(await all(store.readAll(await store.end()))).toEqual([]);
  });
});

describe.each(THREADS)('opening, for $name', ({ open }) => {
  it('creates missing folders, and takes an empty file', async () => {
    const deep = join(dirname(path), 'a', 'b', 'log.db');
    writeFileSync(path, '');
    for (const file of [deep, path]) {
      const written = await closedStore(file);
      expect(await all((await open(file)).read('db1'))).toEqual(written);
    }
  });

  it('creates nothing when told not to, and sees a store that appears later', async () => {
    const deep = join(dirname(path), 'a', 'log.db');
    const reader = await open(deep, { create: false });
    expect(await all(reader.readAll())).toEqual([]);
    expect(await reader.changesSince(undefined)).toEqual({ heads: new Map(), complete: true });
    await expect(reader.append(records('db1', 0))).rejects.toMatchObject(storeError(/no store/));
    expect(existsSync(dirname(deep))).toBe(false);

    const written = await closedStore(deep);
    expect(await all(reader.read('db1'))).toEqual(written);
    await reader.close();
    expect(readdirSync(dirname(deep))).toEqual(['log.db']);
  });

  const TABLE = 'CREATE TABLE notes (text); INSERT INTO notes VALUES (zeroblob(50000));';
  const WAL = 'PRAGMA journal_mode = WAL;';
  const UNFINISHED = 'PRAGMA cache_size = 1; BEGIN; INSERT INTO notes VALUES (zeroblob(500000))';

  it.each<[string, RegExp, () => unknown]>([
    ['one byte', /not a SQLite database/, () => writeFileSync(path, '\n')],
    ['text', /not a SQLite database/, () => writeFileSync(path, 'notes\n'.repeat(1000))],
    ['a database', /another program/, () => sql(path, TABLE)],
    ['a WAL database', /another program/, () => sql(path, WAL + TABLE)],
    ['a database with a WAL left', /another program/, () => crashedProgram(WAL + TABLE, '-wal')],
    [
      'a database with a journal left',
      /unfinished/,
      () => crashedProgram(TABLE + UNFINISHED, '-journal'),
    ],
    [
      'a newer store',
      /format 4.*Upgrade/,
      () => closedStore(path).then(() => sql(path, 'PRAGMA user_version = 4')),
    ],
  ])('refuses %s without changing a byte', async (_, message, prepare) => {
    await prepare();
    const before = filesOnDisk();
    for (const create of [true, false]) {
      await expect(open(path, { create })).rejects.toMatchObject(storeError(message));
    }
    expect(filesOnDisk()).toEqual(before);
  });

  it('refuses a folder, and a path through a file', async () => {
    mkdirSync(path);
    await expect(open(path)).rejects.toMatchObject(storeError(/it is a folder/));
    writeFileSync(join(path, 'file'), '');
    for (const create of [true, false]) {
      await expect(open(join(path, 'file', 'log.db'), { create })).rejects.toMatchObject(
        storeError(/a file in its path/),
      );
    }
  });
});

describe.each(THREADS)('an open store, on $name', ({ open }) => {
  it("waits for another's lock without holding up the event loop or reads", async () => {
    const store = await open(path);
    const rival = openSqlite(path).exec('BEGIN IMMEDIATE');
    const append = store.append(records('db1', 0));
    await setImmediate();
    expect(await store.head('db1')).toBeUndefined();
    rival.exec('COMMIT').close();
    expect(await append).toBe('appended');
  });

  it('goes on reading a plain copy when a writer gives it a WAL', async () => {
    const original = freshStorePath();
    await closedStore(original);
    sql(original, `VACUUM INTO '${path}'`);
    const reader = await open(path, { create: false });
    await (await open(path)).append(records('db1', 2));
    expect((await reader.head('db1'))?.revision).toBe(2);
  });

  it('says that a file is damaged, and works again once it is mended', async () => {
    const written = await closedStore(path, records('db1', 0, 200));
    const sound = readFileSync(path);
    writeFileSync(path, Buffer.from(sound).fill(0xff, sound.readUInt16BE(16)));
    const store = await open(path);
    await expect(all(store.read('db1'))).rejects.toMatchObject(storeError(/damaged.*restore/));
    writeFileSync(path, sound);
    expect(await all(store.read('db1'))).toEqual(written);
  });

  it('acknowledges nothing once its file is deleted, and does no harm to a new one', async () => {
    const store = await open(path);
    await store.append(records('old', 0, 50));
    rmSync(path);
    const successor = await open(path);
    const written = records('new', 0);
    await successor.append(written);
    await expect(store.append(records('old', 50))).rejects.toMatchObject(storeError(/deleted/));
    await store.close();
    await successor.close();
    expect(stored(await all((await open(path)).readAll()))).toEqual(stored(written));
  });

  it('leaves a moved file whole, and goes on when it is put back', async () => {
    const store = await open(path);
    const written = records('db1', 0, 3);
    await store.append(written.slice(0, 2));
    const [moved, copy] = [freshStorePath(), freshStorePath()];
    renameSync(path, moved);
    await expect(store.append(written.slice(2))).rejects.toMatchObject(storeError(/moved/));
    copyFileSync(moved, copy);
    expect(await all((await open(copy)).read('db1'))).toEqual(stored(written.slice(0, 2)));
    renameSync(moved, path);
    expect(await store.append(written.slice(2))).toBe('appended');
    expect(await all((await open(path)).read('db1'))).toEqual(stored(written));
  });

  it.each(['append', 'close'])('leaves a replacement as it came, on %s', async (next) => {
    const replacement = freshStorePath();
    const written = await closedStore(replacement);
    const store = await open(path);
    await store.append(records('old', 0, 50));
    renameSync(replacement, path);
    if (next === 'close') await store.close();
    else
      await expect(store.append(records('old', 50))).rejects.toMatchObject(storeError(/replaced/));
    await store.close();
    expect(stored(await all((await open(path)).readAll()))).toEqual(written);
  });

  it.each(['-wal', '-shm'])('keeps what it acknowledged when %s is deleted', async (suffix) => {
    const store = await open(path);
    const written = records('db1', 0, 3);
    await store.append(written.slice(0, 2));
    rmSync(path + suffix);
    await expect(store.append(written.slice(2))).rejects.toMatchObject(storeError(/-wal or -shm/));
    expect(await store.append(written.slice(2))).toBe('appended');
    expect(await all((await open(path)).read('db1'))).toEqual(stored(written));
  });
});

it('fails the calls under way, and later ones, when its thread dies', async () => {
  const sent = jest.spyOn(Worker.prototype, 'postMessage');
  const store = await open(path, { thread: true });
  const rival = openSqlite(path).exec('BEGIN IMMEDIATE');
  const append = store.append(records('db1', 0)).catch((error) => error);
  await sent.mock.contexts[0]!.terminate();
  sent.mockRestore();
  rival.close();
  expect(await append).toMatchObject(storeError(/closed/));
  await expect(store.head('db1')).rejects.toMatchObject(storeError(/closed/));
});
