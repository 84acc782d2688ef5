import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openSqlite } from '@domainset/event-store';
import { rebuildCache } from '@domainset/application';
import { Cache } from '@domainset/projections';
import { Cli, parseLines } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { openLedger } from '../support/ledger.js';
import { alloc, appendForeign, countReads, hostWith, times } from '../writes/support.js';
import { backupAt, backupOf } from './support.js';

async function cliWithLog() {
  const cli = new Cli();
  const ledger = await openLedger(cli.store);
  await ledger.run([...hostWith(10), alloc(1)]);
  return { cli, ledger };
}

it('backs up to a file with the events of log --json, and restores it', async () => {
  const { cli, ledger } = await cliWithLog();
  expect(await cli.ok('backup b.jsonl')).toMatch(/^Saved 5 events of 1 host to b.jsonl/);
  const saved = readFileSync(join(cli.folder, 'b.jsonl'), 'utf8');
  expect(parseLines(saved)).toEqual(parseLines(await cli.ok('log --json')));
  expect(await cli.json('restore b.jsonl --store new.db')).toMatchObject({ ok: true, restored: 5 });
  expect(await backupAt(join(cli.folder, 'new.db'))).toBe(await backupOf(ledger.store));
});

it('moves a log to a server through a pipe', async () => {
  const { cli } = await cliWithLog();
  const server = await STORE_KINDS[1]!.freshAddress();
  const input = await cli.ok('backup -');
  expect(await cli.ok(['restore', '-', '--store', server], { input })).toMatch(/Restored 5 events/);
  expect(await backupAt(server)).toBe(input);
});

it('names the file and the line of a bad backup', async () => {
  expect(await new Cli().run('restore -', { input: '\n{"host":' })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^EINVAL: standard input: line 2: .*Nothing was written\.\n$/),
  });
});

it('refuses to work through a service', async () => {
  const cli = new Cli({ DOMAINSET_SERVER: 'not-an-address' });
  for (const args of ['backup b.jsonl', 'restore b.jsonl', 'rebuild']) {
    expect(await cli.run(args)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('works on the store itself'),
    });
  }
});

it('rebuilds the sound hosts, and exits 1 for a damaged one', async () => {
  const { cli, ledger } = await cliWithLog();
  await appendForeign(ledger.store, 'db2', {}, 'another hash');
  expect(await cli.run('rebuild')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^Rebuilt .*log\.db\.cache from 5 events of 1 host/),
    stderr: expect.stringContaining('db2 is damaged at revision 0'),
  });
});

describe.each(STORE_KINDS)('a rebuild on $name', ({ freshAddress }) => {
  it('derives everything again, under a running instance, and reports its progress', async () => {
    const ledger = await openLedger(await freshAddress());
    const once = alloc(1, { requestId: 'once' });
    await ledger.run([...hostWith(1000), once, ...times(500, () => alloc(1))]);
    const cache = new Cache(ledger.cache);
    openSqlite(ledger.cache)
      .exec('UPDATE requests SET revision = 9; UPDATE requests_copy SET revision = 9')
      .close();

    const stages = new Map<string, number[]>();
    const summary = await rebuildCache({ store: ledger.store, cache }, (work, unit) =>
      work((...figures) => stages.set(unit, figures)),
    );
    expect(summary).toEqual({
      cache: ledger.cache,
      events: 505,
      hosts: 1,
      snapshots: 1,
      faults: [],
    });
    expect([...stages.values()]).toEqual(times(2, () => [505, 505]));
    const reads = countReads(ledger.store);
    expect(await ledger.execute(once)).toMatchObject({ revision: 4 });
    expect(reads.records).toBeLessThan(10);
    cache.close();
  });
});

it('does not claim to have rebuilt a cache that it cannot use', async () => {
  const { ledger } = await cliWithLog();
  const cache = new Cache(join(ledger.address, 'log.cache'));
  await expect(rebuildCache({ store: ledger.store, cache })).rejects.toThrow(
    /cannot be used.*--cache/,
  );
  cache.close();
});
