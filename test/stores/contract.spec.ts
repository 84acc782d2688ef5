import { ACCESS_STREAM, type EventStore } from '../../libs/event-store/src/event-store.js';
import { PAGE_BYTES, PAGE_RECORDS } from '../../libs/event-store/src/stores/pages.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { all, following, opener, pagesOf, records, stored, take } from './support.js';

const KINDS = [
  ...STORE_KINDS.map((kind) => ({ ...kind, thread: false })),
  { ...STORE_KINDS[0]!, name: 'SQLite, on a thread of its own', thread: true },
];

describe.each(KINDS)('the store contract on $name', ({ freshAddress, thread }) => {
  const open = opener({ thread });
  let address: string;
  let store: EventStore;

  beforeEach(async () => {
    address = await freshAddress();
    store = await open(address);
  });

  async function write(...appends: ReturnType<typeof records>[]) {
    for (const append of appends) expect(await store.append(append)).toBe('appended');
    return stored(appends.flat());
  }

  async function positionOfAnotherLog() {
    const other = await open(await freshAddress());
    await other.append(records('db1', 0));
    return other.end();
  }

  it('starts empty', async () => {
    expect(await pagesOf(store.read('db1'))).toEqual([]);
    expect(await pagesOf(store.readAll())).toEqual([]);
    expect(await store.head('db1')).toBeUndefined();
    expect(await store.end()).toBeUndefined();
    expect(await store.changesSince(undefined)).toEqual({ heads: new Map(), complete: true });
  });

  describe('append', () => {
    it('is seen at once through another connection', async () => {
      const other = await open(address);
      const written = await write(records('db1', 0, 2), records('db1', 2));
      expect(await all(other.read('db1'))).toEqual(written);
      expect(await other.head('db1')).toEqual(written[2]);
    });

    it.each([
      ['keys that JavaScript reorders', { 10: 1, 2: 2, '': 3, b: { 1: 0, '-1': 0 } }],
      ['any text', 'é 日本 😀 \u0000 \u2028 \ud800 \ufeff " \\ \n'],
      ['numbers at the edges', [1e21, 1e-7, 0.1, Number.MAX_SAFE_INTEGER]],
      ['keys with a meaning in JavaScript', JSON.parse('{"__proto__":{"a":1},"toJSON":1}')],
    ])('keeps a body with %s byte for byte', async (_, data) => {
      const written = await write(records('db1', 0, 1, data));
      expect(await all(store.read('db1'))).toEqual(written);
      expect(stored(await all(store.readAll()))).toEqual(written);
    });

    it('keeps streams apart, whatever their names share', async () => {
      const names = ['db1', 'DB1', 'db1-a', 'db1.a', 'access', ACCESS_STREAM];
      const written = await write(...names.map((name) => records(name, 0)));
      expect(await Promise.all(names.map((name) => store.head(name)))).toEqual(written);
      expect(stored(await all(store.readAll()))).toEqual(written);
    });

    it.each([0, 1, 3])(
      'conflicts at revision %i when 2 is next, and writes nothing',
      async (at) => {
        const written = await write(records('db1', 0, 2));
        expect(await store.append(records('db1', at, 3))).toBe('conflict');
        expect(await all(store.read('db1'))).toEqual(written);
      },
    );

    it('conflicts past the start of a stream that does not exist', async () => {
      expect(await store.append(records('db1', 1))).toBe('conflict');
    });

    it('takes the same records again, even after later ones', async () => {
      const [first, second] = [records('db1', 0, 2), records('db1', 2, 2)];
      await write(first, first, second, first, second);
      expect(await all(store.read('db1'))).toEqual(stored([...first, ...second]));
    });

    it('conflicts when only some of the records are there', async () => {
      const three = records('db1', 0, 3);
      const written = await write(three.slice(0, 2));
      expect(await store.append(three)).toBe('conflict');
      expect(await all(store.read('db1'))).toEqual(written);
    });

    it('lets exactly one of several rivals win', async () => {
      const rivals = await Promise.all([1, 2, 3, 4].map(() => open(address)));
      const tries = rivals.map(() => records('db1', 0, 3));
      const outcomes = await Promise.all(rivals.map((rival, at) => rival.append(tries[at]!)));
      expect(outcomes.toSorted()).toEqual(['appended', 'conflict', 'conflict', 'conflict']);
      expect(await all(store.read('db1'))).toEqual(stored(tries[outcomes.indexOf('appended')]!));
    });

    it('rejects records with a gap, or of two streams', async () => {
      for (const second of [records('db1', 2), records('db2', 1)]) {
        await expect(store.append([...records('db1', 0), ...second])).rejects.toThrow(
          'consecutive',
        );
      }
      expect(await store.end()).toBeUndefined();
    });
  });

  describe('read', () => {
    it.each([
      [{ from: 3 }, [3, 4]],
      [{ to: 0 }, [0]],
      [{ from: 1, to: 3 }, [1, 2, 3]],
      [{ from: 4, to: 99 }, [4]],
      [{ from: 5 }, []],
      [{ from: 3, to: 2 }, []],
      [{ to: -1 }, []],
    ])('gives %j as %j', async (range, revisions) => {
      await write(records('db1', 0, 5));
      expect((await all(store.read('db1', range))).map((one) => one.revision)).toEqual(revisions);
    });

    it('bounds pages in records', async () => {
      const written = await write(records('db1', 0, PAGE_RECORDS), records('db1', PAGE_RECORDS, 5));
      for (const pages of [await pagesOf(store.read('db1')), await pagesOf(store.readAll())]) {
        expect(Math.max(...pages.map((page) => page.length))).toBeLessThanOrEqual(PAGE_RECORDS);
        expect(stored(pages.flat())).toEqual(written);
      }
    });

    it('bounds pages in bytes', async () => {
      const large = 'x'.repeat(PAGE_BYTES / 2);
      const written = await write(...[0, 1, 2].map((at) => records('db1', at, 1, large)));
      for (const pages of [await pagesOf(store.read('db1')), await pagesOf(store.readAll())]) {
        expect(Math.max(...pages.map((page) => page.length))).toBeLessThanOrEqual(2);
        expect(stored(pages.flat())).toEqual(written);
      }
    });
  });

  describe('readAllBackwards', () => {
    it('gives nothing of an empty log', async () => {
      expect(await pagesOf(store.readAllBackwards())).toEqual([]);
    });

    it('mirrors readAll, and resumes before any position', async () => {
      await write(records('b', 0, 2), records('a', 0));
      await positionOfAnotherLog();
      await write(records('b', 2));
      const log = (await all(store.readAll())).reverse();
      expect(log).toHaveLength(4);
      expect(await all(store.readAllBackwards())).toEqual(log);
      for (const [index, { position }] of log.entries()) {
        expect(await all(store.readAllBackwards(position))).toEqual(log.slice(index + 1));
      }
    });

    it('bounds its pages, and is not disturbed by appends', async () => {
      const large = records('db2', 0, 1, 'x'.repeat(PAGE_BYTES / 2));
      const written = await write(records('db1', 0, PAGE_RECORDS), large, records('db3', 0, 5));
      const pages = [];
      for await (const page of store.readAllBackwards()) {
        await write(records('late', pages.push(page) - 1));
      }
      expect(Math.max(...pages.map((page) => page.length))).toBeLessThanOrEqual(PAGE_RECORDS);
      expect(stored(pages.flat())).toEqual(written.reverse());
    });

    it('refuses a position of another log', async () => {
      await write(records('db1', 0, 2));
      for (const position of [await positionOfAnotherLog(), 'nonsense']) {
        await expect(all(store.readAllBackwards(position))).rejects.toMatchObject({
          code: 'EINVAL',
        });
      }
    });
  });

  describe('readAll', () => {
    it('gives commit order, and resumes after any position', async () => {
      const written = await write(records('b', 0, 2), records('a', 0), records('b', 2));
      const log = await all(store.readAll());
      expect(stored(log)).toEqual(written);
      expect(await store.end()).toBe(log[3]!.position);
      for (const [index, { position }] of log.entries()) {
        expect(encodeURIComponent(position)).toBe(position);
        expect(await all(store.readAll(position))).toEqual(log.slice(index + 1));
      }
    });

    it('stops where the log ended when it began', async () => {
      const written = await write(records('db1', 0, PAGE_RECORDS + 1));
      const seen = [];
      for await (const page of store.readAll()) {
        if (seen.length === 0) await write(records('db2', 0));
        seen.push(...page);
      }
      expect(stored(seen)).toEqual(written);
    });

    it('refuses a position of another log, or nonsense', async () => {
      await write(records('db1', 0, 2));
      const huge = '9'.repeat(30);
      const signal = new AbortController().signal;
      const nonsense = ['', 'x', '1.1-00', '0.7-00', `${huge}.${huge}-00`];
      for (const bad of [await positionOfAnotherLog(), ...nonsense]) {
        const message = expect.not.stringContaining(store.label);
        await expect(all(store.readAll(bad))).rejects.toMatchObject({ code: 'EINVAL', message });
        await expect(all(store.follow(bad, signal))).rejects.toMatchObject({ code: 'EINVAL' });
      }
    });
  });

  describe('changesSince', () => {
    it('names only the streams written to since a position', async () => {
      await write(records('a', 0, 2), records('b', 0));
      const first = await store.changesSince(undefined);
      expect(Object.fromEntries(first.heads)).toEqual({ a: 1, b: 0 });
      expect(first).toMatchObject({ complete: true, position: await store.end() });

      await write(records('b', 1, 2), records('c', 0));
      const second = await store.changesSince(first.position);
      expect(Object.fromEntries(second.heads)).toEqual({ b: 2, c: 0 });
      expect(second).toMatchObject({ complete: false, position: await store.end() });

      expect(await store.changesSince(second.position)).toEqual({ ...second, heads: new Map() });
    });

    it('covers the whole log for a position of another', async () => {
      const foreign = await positionOfAnotherLog();
      expect(await store.changesSince(foreign)).toEqual({ heads: new Map(), complete: true });
      await write(records('db1', 0, 2));
      const changes = await store.changesSince(foreign);
      expect(changes).toMatchObject({ heads: new Map([['db1', 1]]), complete: true });
    });
  });

  describe('follow', () => {
    it('catches up, goes on with what others write, and ends when aborted', async () => {
      await write(records('db1', 0));
      const after = await store.end();
      const past = await write(records('db1', 1, 2));
      const stop = new AbortController();
      const follower = following(await open(address), after, stop.signal);
      expect(stored(await take(follower, 2))).toEqual(past);

      const waiting = take(follower, 2);
      const live = await write(records('db2', 0), records('db1', 3));
      expect(stored(await waiting)).toEqual(live);
      expect((await waiting)[1]!.position).toBe(await store.end());

      const last = follower.next();
      stop.abort();
      expect((await last).done).toBe(true);
    });

    it('ends when the store is closed', async () => {
      await write(records('db1', 0));
      const follower = following(store);
      await follower.next();
      const last = follower.next();
      await store.close();
      expect((await last).done).toBe(true);
    });
  });

  describe('recordings', () => {
    it('start empty, and are no part of the log', async () => {
      const ledger = await write(records('db1', 0));
      const end = await store.end();
      expect(await store.recordings.head('db1')).toBeUndefined();
      expect(await all(store.recordings.read('db1'))).toEqual([]);
      const other = await open(address);
      const recorded = records('db1', 0, 3);
      expect(await other.recordings.append(recorded)).toBe('appended');

      expect(await all(store.recordings.read('db1'))).toEqual(stored(recorded));
      expect(await all(store.read('db1'))).toEqual(ledger);
      expect(stored(await all(store.readAll()))).toEqual(ledger);
      expect(stored(await all(store.readAllBackwards()))).toEqual(ledger);
      expect(await store.changesSince(end)).toMatchObject({ heads: new Map(), position: end });
    });

    it('give each of many appends at once its own outcome', async () => {
      const first = records('a', 0, 2);
      const appends = [first, records('b', 1), records('c', 0), first, records('c', 5)];
      const outcomes = await Promise.all(appends.map((each) => store.recordings.append(each)));
      expect(outcomes).toEqual(['appended', 'conflict', 'appended', 'appended', 'conflict']);
    });

    it('lose their old end for good, and nothing else', async () => {
      const ledger = await write(records('db1', 0, 2));
      const recorded = records('db1', 0, PAGE_RECORDS + 5);
      await store.recordings.append(recorded.slice(0, -1));
      await store.recordings.append(records('db2', 0));
      await store.recordings.dropBefore('db1', PAGE_RECORDS + 2);
      await store.recordings.dropBefore('db1', 1);
      expect(await store.recordings.append(recorded.slice(-1))).toBe('appended');
      expect(await all(store.recordings.read('db1'))).toEqual(stored(recorded.slice(-3)));
      expect(await all(store.recordings.read('db2'))).toHaveLength(1);
      expect(await all(store.read('db1'))).toEqual(ledger);
    });
  });

  it('refuses work once closed', async () => {
    await store.close();
    await expect(store.append(records('db1', 0))).rejects.toThrow('has been closed');
    await expect(store.head('db1')).rejects.toThrow('has been closed');
  });
});
