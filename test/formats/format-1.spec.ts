import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openSqlite } from '@domainset/event-store';
import { backupOf } from '../maintenance/support.js';
import { parseLines } from '../support/cli.js';
import { type Ledger, openLedger } from '../support/ledger.js';
import { sourcesIn } from './support.js';

// The first release wrote these files, and every later one must read them. Never make them again.
const FOLDER = join(__dirname, 'format-1');
const BACKUP = readFileSync(join(FOLDER, 'backup.jsonl'), 'utf8');
const EXPECTED = JSON.parse(readFileSync(join(FOLDER, 'expected.json'), 'utf8'));

it('holds each of the 22 types of event of format 1', () => {
  expect(new Set(parseLines(BACKUP).map(({ type }) => type)).size).toBe(22);
});

it.each(sourcesIn(FOLDER))(
  'the format-1 $name answers as it did, and can be written to',
  async ({ prepare }) => {
    const ledger = await openLedger(await prepare());
    expect(await backupOf(ledger.store)).toBe(BACKUP);
    expect(await ledger.ask('occupancy', {})).toMatchObject(EXPECTED.occupancy);
    for (const { at, rows } of EXPECTED.history) {
      expect(await ledger.ask('occupancy', { host: 'db1', at })).toMatchObject(rows);
    }
    expect((await ledger.ask('tokens', {})).items).toMatchObject([
      { name: 'acme-ci', status: 'revoked' },
    ]);
    expect(await ledger.execute(EXPECTED.repeated)).toMatchObject(EXPECTED.result);

    const free = { type: 'Free', host: 'wide', tenant: 'acme', allocation: 'pool' } as const;
    expect(await ledger.execute(free)).toMatchObject({ freed: EXPECTED.result.placement });
  },
);

it('marks a format-1 file at its first write, and no sooner, so that the first release refuses it', async () => {
  const path = await sourcesIn(FOLDER)[0]!.prepare();
  const formatAfter = async (work: (ledger: Ledger) => Promise<unknown>) => {
    const ledger = await openLedger(path);
    await work(ledger);
    await ledger.close();
    const database = openSqlite(path);
    const format = database.pragma('user_version', { simple: true });
    database.close();
    return format;
  };
  expect(await formatAfter((ledger) => ledger.ask('verify', {}))).toBe(1);
  const admit = { type: 'AdmitTenant', host: 'db1', tenant: 'late' } as const;
  expect(await formatAfter((ledger) => ledger.execute(admit))).toBe(3);
});
