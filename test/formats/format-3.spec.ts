import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openLedger } from '../support/ledger.js';
import { sourcesIn } from './support.js';

// Every later release must read these files. Never make them again.
const FOLDER = join(__dirname, 'format-3');
const EXPECTED = JSON.parse(readFileSync(join(FOLDER, 'expected.json'), 'utf8'));

it.each(sourcesIn(FOLDER))(
  'the format-3 $name answers as it did, verifies, and its pending move can be finished',
  async ({ prepare }) => {
    const ledger = await openLedger(await prepare());
    ledger.clock.now += 60_000;
    for (const { name, input, answer } of EXPECTED)
      expect(await ledger.ask(name, input)).toMatchObject(answer);
    const names = { host: 'db1', tenant: 'acme', allocation: 'booked' };
    expect(
      await ledger.execute({ type: 'FinishMove', ...names, placement: { 1: '1GiB' } }),
    ).toMatchObject({ placement: { 1: 2 ** 18 } });
    expect(await ledger.ask('verify', {})).toMatchObject({
      intact: true,
      checked: { recorded: 4 },
    });
  },
);
