import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { HISTORY_INDEX, PROJECTIONS, toCheckedJson } from '@domainset/projections';
import * as invariants from '../../libs/domain/src/host/invariants.js';
import { randomCommands } from '../../libs/domain/src/testing/index.js';
import { scratchFolder } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { openLedger } from '../support/ledger.js';
import { withDatabase } from './forgery.js';

// No log can break an invariant while `decide` is right, so the tests stand in a broken one.
jest.mock('../../libs/domain/src/host/invariants.js', () => {
  const real = jest.requireActual('../../libs/domain/src/host/invariants.js');
  return { ...real, checkInvariants: jest.fn(real.checkInvariants) };
});
const checkInvariants = jest.mocked(invariants.checkInvariants);

const withIds = (commands: object[]) =>
  commands.map((each, n) => ({ ...each, requestId: `r${n}` }));
const HISTORY = withIds(randomCommands(9, { length: 620, retire: false }));

describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => {
  it('finds a log intact while it is being written, and holds it to a checkpoint', async () => {
    const ledger = await openLedger(await freshAddress());
    await expect(ledger.ask('verify', {})).rejects.toThrow(/no events to verify/);
    await expect(ledger.ask('checkpoint', {})).rejects.toThrow(/no events/);
    await ledger.run(HISTORY.slice(0, 560));
    const { heads } = await ledger.ask('checkpoint', {});

    const writer = await openLedger(ledger.address, ledger.cache);
    const later = HISTORY.slice(560);
    // A write lands at each report of progress, so between the steps of the verification.
    const writes: Promise<unknown>[] = [];
    const onProgress = () => void writes.push(writer.run(later.splice(0, 5)));
    const { faults, checked } = await ledger.ask('verify', { heads }, { onProgress });
    await Promise.all(writes);
    expect(faults).toEqual([]);
    expect(checked).toMatchObject({ streams: 1, heads: 1, snapshots: 1, views: 1 });
    expect(checked.projectionRows).toBeGreaterThan(300);
    expect(writes.length).toBeGreaterThan(2);
    await expect(ledger.ask('verify', { host: 'db2' })).rejects.toThrow(/no events to verify/);
  });
});

describe('a cache that was altered', () => {
  let honest: Awaited<ReturnType<typeof openLedger>>;
  beforeAll(async () => {
    honest = await openLedger();
    await honest.run(HISTORY.slice(0, 560));
    expect((await honest.ask('verify', {})).intact).toBe(true);
    await honest.close();
  });

  async function faultsAfter(alter: Parameters<typeof withDatabase>[1]) {
    const cache = join(scratchFolder(), 'log.cache');
    copyFileSync(honest.cache, cache);
    withDatabase(cache, alter);
    const ledger = await openLedger(honest.address, cache);
    const { faults } = await ledger.ask('verify', {});
    return faults.map(({ kind, message }) => `${kind}: ${message}`);
  }

  const forging =
    (
      table: string,
      change: (value: ReturnType<typeof JSON.parse>) => unknown,
    ): Parameters<typeof withDatabase>[1] =>
    (database) => {
      const json = database.prepare(`SELECT json FROM ${table} WHERE host = 'db1'`).pluck().get();
      const value = JSON.parse(json as string);
      change(value);
      database
        .prepare(`UPDATE ${table} SET json = @json, checksum = @checksum WHERE host = 'db1'`)
        .run(toCheckedJson(value));
    };

  it('is found in a snapshot whose checksum was made to match', async () => {
    const faults = await faultsAfter(forging('snapshots', ({ host }) => host.objectsMade++));
    expect(faults).toEqual([
      expect.stringMatching(/^cache: db1 revision \d+: its snapshot differs/),
    ]);
  });

  it("is found in the fleet's views", async () => {
    const faults = await faultsAfter(forging('fleet_hosts', ({ view }) => view.domains[0].used++));
    expect(faults).toEqual([
      expect.stringMatching(/^cache: db1 .*cached view differs.*domainset rebuild/),
    ]);
  });

  it.each(PROJECTIONS)('is found in the rows of $name', async ({ tables }) => {
    const [table] = Object.keys(tables);
    const faults = await faultsAfter((database) =>
      database.exec(`DELETE FROM ${table} WHERE host = 'db1'`),
    );
    expect(faults).toEqual([expect.stringContaining(`the cache's table ${table} differs`)]);
  });

  it('is found when a projection cannot go on from its rows', async () => {
    const faults = await faultsAfter((database) => {
      const [table] = Object.keys(HISTORY_INDEX.tables);
      const { revision, hash } = database
        .prepare("SELECT revision, hash FROM snapshot_marks WHERE host = 'db1'")
        .get() as { revision: number; hash: string };
      database.exec(`DELETE FROM ${table} WHERE host = 'db1'`);
      database.prepare("REPLACE INTO ledger_checkpoints VALUES ('db1', ?, ?)").run(revision, hash);
    });
    expect(faults).toEqual([expect.stringContaining("the cache's ledger cannot be read")]);
  });

  it('remembers a tail that the log has lost', async () => {
    const cut = `DELETE FROM events WHERE stream = 'db1' AND revision >= (SELECT max(revision)
      FROM events WHERE stream = 'db1' AND body ->> 'span' NOT NULL)`;
    const first = await openLedger();
    await first.run(HISTORY.slice(0, 30));
    await first.run(randomCommands(1, { host: 'db2', length: 5 }));
    await first.ask('hosts', {});
    withDatabase(first.address, (database) => database.exec(cut));
    expect((await first.ask('verify', {})).faults).toMatchObject([
      { kind: 'cache', stream: 'db1', message: expect.stringMatching(/may have been cut off/) },
    ]);
  });
});

describe('on a host whose state keeps growing', () => {
  const host = 'db1';
  const grants = Array.from({ length: 2_100 }, () => ({
    type: 'Allocate',
    host,
    tenant: 'acme',
    size: '1page',
  }));
  let ledger: Awaited<ReturnType<typeof openLedger>>;
  beforeAll(async () => {
    ledger = await openLedger();
    const domains = [{ id: 0, size: '1GiB' }];
    await ledger.run(
      withIds([
        { type: 'RegisterHost', host, domains },
        { type: 'AdmitTenant', host, tenant: 'acme' },
        ...grants,
      ]),
    );
  });

  it('checks the invariants at a cost in proportion to the log, and reports progress', async () => {
    checkInvariants.mockClear();
    const onProgress = jest.fn();
    expect((await ledger.ask('verify', {}, { onProgress })).intact).toBe(true);
    const sizes = checkInvariants.mock.calls.map(
      ([state]) => state.tenants.get('acme')?.allocations.size ?? 0,
    );
    expect(sizes.at(-1)).toBe(grants.length);
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(3 * grants.length);
    expect(onProgress).toHaveBeenLastCalledWith(grants.length + 4, grants.length + 4);
  });

  it('reports a broken invariant, and can be given up', async () => {
    checkInvariants.mockReturnValueOnce('the sums differ');
    expect((await ledger.ask('verify', {})).faults).toMatchObject([
      { kind: 'invariant', revision: 0 },
    ]);
    await expect(ledger.ask('verify', {}, { signal: AbortSignal.abort() })).rejects.toThrow(
      /abort/,
    );
  });

  it("compares a projection's last row too", async () => {
    withDatabase(ledger.cache, (database) =>
      database.exec("UPDATE requests SET revision = 0 WHERE id = 'r999'"),
    );
    expect((await ledger.ask('verify', {})).faults).toMatchObject([{ kind: 'cache' }]);
  });
});
