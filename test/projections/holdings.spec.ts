import { openSqlite } from '@domainset/event-store';
import { occupancyOf } from '@domainset/projections';
import { openLedger, START } from '../support/ledger.js';
import { countReads } from '../writes/support.js';

const host = 'db1';
const iso = (seconds: number) => new Date(START + seconds * 1000).toISOString();

/** Many sheets, a tenant that leaves and returns, and a second life with larger pages. */
async function eventfulLedger() {
  const ledger = await openLedger();
  let seconds = 0;
  const run = async (...commands: object[]) => {
    ledger.clock.now = START + ++seconds * 1000;
    for (const answer of await ledger.run(commands.map((each) => ({ ...each, host }))))
      expect(answer).toMatchObject({ ok: true });
  };
  for (const pageSize of [4096, 65_536]) {
    await run({
      type: 'RegisterHost',
      pageSize,
      domains: [0, 2].map((id) => ({ id, size: '1GiB' })),
    });
    await run({ type: 'AdmitTenant', tenant: 'globex' });
    await run({ type: 'Allocate', tenant: 'globex', allocation: 'kept', size: '64MiB' });
    await run({ type: 'AssignPolicy', tenant: 'globex', domainset: 'fixed:2' });
    for (let round = 0; round < 20; round++) {
      const acme = { tenant: 'acme', allocation: 'job' };
      await run({ type: 'AdmitTenant', tenant: 'acme', domainset: `fixed:${2 * (round % 2)}` });
      await run({ type: 'Allocate', ...acme, size: `${round + 1}MiB` });
      await run({ type: 'Free', ...acme }, { type: 'RemoveTenant', tenant: 'acme' });
    }
    await run({ type: 'Migrate', tenant: 'globex' });
    await run({ type: 'Free', tenant: 'globex', allocation: 'kept' }, { type: 'RetireHost' });
  }
  const folded = async (at: string) =>
    (await ledger.ask('tenants', { at })).flatMap((tenant) => occupancyOf(tenant));
  return { ledger, seconds, folded };
}

describe("the fleet's occupancy at a past time", () => {
  let world: Awaited<ReturnType<typeof eventfulLedger>>;
  beforeAll(async () => (world = await eventfulLedger()));

  it('is what folding the host gives, at every moment', async () => {
    const { ledger, seconds, folded } = world;
    const seen = [];
    for (let second = 0; second <= seconds; second++) {
      const rows = await ledger.ask('occupancy', { at: iso(second) });
      expect(rows).toEqual(await folded(iso(second)));
      seen.push(...rows);
    }
    expect(seen.some(({ stranded }) => stranded)).toBe(true);
    expect(new Set(seen.map(({ bytes, pages }) => bytes / pages))).toEqual(new Set([4096, 65_536]));
  });

  it('reads no event once the rows are level', async () => {
    await world.ledger.ask('occupancy', { at: iso(6) });
    const reads = countReads(world.ledger.store);
    expect(await world.ledger.ask('occupancy', { at: iso(42) })).toHaveLength(3);
    expect(reads.records).toBe(0);
  });

  it("shows a tenant none of another's rows", async () => {
    const acme = world.ledger.as({ role: 'tenant', tenant: 'acme', actor: 'app' });
    expect(await acme.ask('occupancy', { at: iso(6) })).toEqual([
      { host, tenant: 'acme', domain: 0, pages: 256, bytes: 2 ** 20, stranded: false },
    ]);
  });

  it('is still right after a changed byte in the cache', async () => {
    const { ledger, folded } = world;
    await ledger.ask('occupancy', { at: iso(6) });
    const cache = openSqlite(ledger.cache);
    const change = "UPDATE holdings SET json = replace(json, '[0,256]', '[0,257]') WHERE first = 0";
    expect(cache.prepare(change).run().changes).toBe(1);
    cache.close();
    expect(await ledger.ask('occupancy', { at: iso(6) })).toEqual(await folded(iso(6)));
  });
});
