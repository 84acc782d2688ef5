import type { Logged } from '@domainset/event-store';
import { Random } from '../../../domain/src/testing/random.js';
import { Cache, IN_MEMORY, type Sql } from '../cache/cache.js';
import { cover } from './blocks.js';
import { HISTORY_INDEX } from './history-index.js';
import { HistoryRows } from './history-rows.js';
import { HostHistory } from './host-history.js';
import { jointPeaks } from './joint-peaks.js';

const TENANTS = ['acme', 'globex'];

/** A random walk of each tenant's use, with many events to a millisecond. */
function walk(random: Random, length: number) {
  let time = 0;
  const held = new Map(TENANTS.map((tenant) => [tenant, 0]));
  return Array.from({ length }, (_, revision) => {
    time += random.pick([0, 0, 1, 1, 2, 40]);
    const [tenant, pages] = [random.pick(TENANTS), random.pick([1, 2, 3, 30])];
    const change = held.get(tenant)! >= pages && random.chance(0.52) ? -pages : pages;
    held.set(tenant, held.get(tenant)! + change);
    const event = {
      revision,
      time: new Date(time).toISOString(),
      type: change > 0 ? 'PagesAllocated' : 'PagesFreed',
      data: { tenant, [change > 0 ? 'placement' : 'freed']: { 0: pages } },
    };
    return { event: event as unknown as Logged, time, tenant, bytes: change * 4096 };
  });
}

function inLedger<Value>(work: (sql: Sql) => Value) {
  const cache = new Cache(IN_MEMORY);
  try {
    return cache.write(HISTORY_INDEX, work);
  } finally {
    cache.close();
  }
}

describe('the ledger', () => {
  it('has the same rows however the events were paged', () => {
    const events = walk(new Random(1), 1100).map(({ event }) => event);
    const rowsWith = (size: number) =>
      inLedger((sql) => {
        for (let at = 0; at < events.length; at += size) {
          HISTORY_INDEX.apply(sql, 'db1', events.slice(at, at + size));
        }
        return Object.keys(HISTORY_INDEX.tables).map((name) =>
          sql.all(`SELECT * FROM ${name} ORDER BY 2, 3`),
        );
      });
    const whole = rowsWith(events.length);
    expect(whole.map((rows) => rows.length)).toEqual([18, 17 + 4 + 1, 0]);
    for (const size of [1, 63, 64, 65, 1000]) expect(rowsWith(size)).toEqual(whole);
  });

  it('covers a million events with a few blocks, and the events at its ragged ends', () => {
    const blocks = cover(0, 1_000_000);
    expect(blocks.reduce((next, { first, size }) => (first === next ? next + size : NaN), 1)).toBe(
      1_000_001,
    );
    expect(blocks.filter(({ size }) => size > 1).length).toBeLessThan(40);
  });

  it.each([1, 2, 3, 4])('finds joint peaks as a full merge does, with seed %i', (seed) => {
    const random = new Random(seed);
    const walks = [2200, 1300, 1100, 300].map((length) => walk(random, length));
    const merged = walks.flat().sort((a, b) => a.time - b.time);
    inLedger((sql) => {
      const histories = walks.map((steps, index) => {
        HISTORY_INDEX.apply(
          sql,
          `db${index}`,
          steps.map(({ event }) => event),
        );
        return new HostHistory(new HistoryRows(() => sql, `db${index}`), steps.length - 1);
      });
      for (const [from, to] of [
        [-1, Infinity],
        [700, 9000],
        [3001, 3500],
      ] as const) {
        const expected = TENANTS.map((tenant) => {
          let [level, peak] = [0, { bytes: 0 } as { bytes: number; time?: number }];
          for (const { time, bytes, tenant: owner } of merged) {
            if (owner !== tenant || time <= from || time > to) continue;
            level += bytes;
            if (level > peak.bytes) peak = { bytes: level, time };
          }
          return { tenant, level, peak };
        });
        const stretches = histories.map((history) => {
          return { history, after: history.revisionAt(from), last: history.revisionAt(to) };
        });
        const known = expected.map(
          ({ tenant, level }) => [tenant, { opening: 0, reached: level }] as const,
        );
        const sweep = jointPeaks(stretches, new Map(known));
        let step = sweep.next();
        if (to === Infinity) expect(step.done).toBe(false);
        while (!step.done) step = sweep.next();
        expect([...step.value.values()]).toEqual(expected.map(({ peak }) => peak));
      }
    });
  });
});
