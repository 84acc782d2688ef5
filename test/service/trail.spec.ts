import { everyPage } from '@domainset/client';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { openLedger, START } from '../support/ledger.js';
import { admit, allocate, register } from './support.js';

const HOUR = 3_600_000;
const OLD_EVENTS = 3_000;

describe.each(STORE_KINDS)("the fleet's events from a time, on $name", ({ freshAddress }) => {
  let ledger;

  beforeAll(async () => {
    ledger = await openLedger(await freshAddress());
    await ledger.run(['db1', 'db2'].flatMap((host) => [register(host), admit(host, 'acme')]));
    await ledger.run(Array.from({ length: OLD_EVENTS }, () => allocate('db1', 'acme', '1pages')));
    // The second writer's clock is behind, so the log is not in order of time.
    for (const [host, hour] of [
      ['db1', 3],
      ['db2', 1],
      ['db1', 4],
      ['db2', 5],
    ] as const) {
      ledger.clock.now = START + hour * HOUR;
      await ledger.run([allocate(host, 'acme', '1pages')]);
    }
  });

  afterEach(() => jest.restoreAllMocks());

  it.each([
    ['oldest', 'readAll', 2, [3, 4, 5]],
    ['oldest', 'readAll', 6, []],
    ['newest', 'readAllBackwards', 2, [5, 4, 3]],
    ['newest', 'readAllBackwards', 6, []],
  ])(
    'come %s first, with no %s of the whole log, from hour %d',
    async (order, method, hour, expected) => {
      let read = 0;
      const original = ledger.store[method].bind(ledger.store);
      jest.spyOn(ledger.store, method).mockImplementation(async function* (position) {
        let own = 0;
        for await (const records of original(position)) {
          read = Math.max(read, (own += records.length));
          yield records;
        }
      });
      const input = { from: new Date(START + hour * HOUR).toISOString(), order, limit: 2 };
      const hours: number[] = [];
      for await (const items of everyPage((after) => ledger.ask('events', { ...input, after }))) {
        hours.push(...items.map(({ event }) => (Date.parse(event.time) - START) / HOUR));
      }
      expect(hours).toEqual(expected);
      expect(read).toBeLessThan(OLD_EVENTS);
    },
  );
});
