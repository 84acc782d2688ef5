import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openLedger } from '../support/ledger.js';
import { sourcesIn } from './support.js';

// Every later release must read these files. Never make them again.
const FOLDER = join(__dirname, 'format-2');
const EXPECTED = JSON.parse(readFileSync(join(FOLDER, 'expected.json'), 'utf8'));

it.each(sourcesIn(FOLDER))(
  'the format-2 $name answers as it did, verifies, and can be written to',
  async ({ prepare }) => {
    const ledger = await openLedger(await prepare());
    ledger.clock.now += 60_000;
    for (const { name, input, answer } of EXPECTED) {
      expect(await ledger.ask(name, input)).toMatchObject(answer);
    }
    const free = { type: 'Free', host: 'db1', tenant: 'acme', allocation: 'guest' } as const;
    expect(await ledger.execute(free)).toMatchObject({ freed: { 0: 2 ** 19, 1: 2 ** 19 } });
    expect(await ledger.ask('verify', {})).toMatchObject({
      intact: true,
      checked: { recorded: 4 },
    });
  },
);
