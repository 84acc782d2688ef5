import { Cli } from '../support/cli.js';
import { openLedger, START } from '../support/ledger.js';

const HOUR = 3_600_000;
const DAY = '2026-03-01||/d UTC';

/** acme gets 1 GiB at noon on the first day and 2 GiB on the second. */
async function story() {
  const ledger = await openLedger();
  const acme = { host: 'db1', tenant: 'acme' };
  await ledger.run([
    { type: 'RegisterHost', host: 'db1', domains: [{ id: 0, size: '8GiB' }] },
    { type: 'AdmitTenant', ...acme },
  ]);
  for (const day of [1, 2]) {
    ledger.clock.now = START + (day * 24 - 12) * HOUR;
    await ledger.run([{ type: 'Allocate', ...acme, size: `${day}GiB`, allocation: `day-${day}` }]);
  }
  return ledger;
}

test("a range ends with the last moment of Grafana's day, and takes epoch times", async () => {
  const ledger = await story();
  const day = { host: 'db1', from: 'now-1d/d UTC', to: 'now-1d/d UTC' };
  const exact = { host: 'db1', from: `${START}`, to: `${START + 24 * HOUR - 1}` };
  for (const query of ['events', 'diff', 'usage'] as const) {
    expect(await ledger.ask(query, day)).toEqual(await ledger.ask(query, exact));
  }
  const names = (answer: unknown) => [...new Set(JSON.stringify(answer).match(/day-\d/g))];
  expect(names(await ledger.ask('events', exact))).toEqual(['day-1']);

  const args = ['log', 'db1', '--from', DAY, '--to', DAY, '--store', ledger.address];
  expect(names(await new Cli().ok(args))).toEqual(['day-1']);
});
