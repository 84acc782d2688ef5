import { linkSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { backUpToFile, writeBackup } from '@domainset/application';
import { ACCESS_STREAM, openSqlite } from '@domainset/event-store';
import { parseLines, scratchFolder } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { openLedger } from '../support/ledger.js';
import { alloc, appendForeign, eventsOf, hostWith, times } from '../writes/support.js';
import { backupOf, restore } from './support.js';

describe.each(STORE_KINDS)('a backup of $name', ({ freshAddress }) => {
  it('has each event with its hash, and the access stream', async () => {
    const ledger = await openLedger(await freshAddress());
    await ledger.run([...hostWith(10), alloc(1, { reason: 'naïve\n"quoted"' })]);
    await appendForeign(ledger.store, ACCESS_STREAM);
    const events = [
      ...(await eventsOf(ledger.store)),
      ...(await eventsOf(ledger.store, ACCESS_STREAM)),
    ];
    expect(parseLines(await backupOf(ledger.store))).toEqual(events);
  });

  it('is the log as it began, while writers go on, and is never whole before its end', async () => {
    const ledger = await openLedger(await freshAddress());
    await ledger.run([...hostWith(2000), ...times(1100, () => alloc(1))]);
    const pieces: string[] = [];
    const summary = await writeBackup(ledger.store, async (text) => {
      pieces.push(text);
      await ledger.execute(alloc(1));
    });
    expect(summary).toEqual({ events: 1104, hosts: 1, bytes: pieces.join('').length, damaged: [] });
    expect(pieces.length).toBeGreaterThan(2);
    await expect(restore(pieces[0]!, await freshAddress())).rejects.toThrow('cut short');
  });

  it.each([
    ['does not match its hash', {}, 'another hash', 4],
    ['the rest of a decision is missing', { span: 2 }, undefined, 5],
  ])('refuses damage, or saves what is sound: %s', async (fault, fields, previous, revision) => {
    const ledger = await openLedger(await freshAddress());
    await ledger.run(hostWith(10));
    await appendForeign(ledger.store, 'db1', fields, previous);
    await ledger.run(hostWith(10, 'db2'));
    const folder = scratchFolder();
    const file = join(folder, 'backup.jsonl');

    await expect(backUpToFile(ledger.store, file)).rejects.toThrow(
      /db1 is damaged.*--skip-damaged/,
    );
    expect(readdirSync(folder)).toEqual([]);
    expect(await backUpToFile(ledger.store, file, { skipDamaged: true })).toMatchObject({
      damaged: [{ host: 'db1', revision, fault: expect.stringContaining(fault) }],
    });
    expect(await restore(readFileSync(file), await freshAddress())).toMatchObject({ restored: 8 });
  });
});

describe('the file', () => {
  async function setUp() {
    const ledger = await openLedger();
    await ledger.run(hostWith(10));
    const folder = scratchFolder();
    return { ledger, store: ledger.store, folder, file: join(folder, 'backup.jsonl') };
  }

  it('is for its owner alone, and replaces an earlier backup through a link', async () => {
    const { ledger, store, folder, file } = await setUp();
    writeFileSync(file, await backupOf(store), { mode: 0o644 });
    symlinkSync(file, join(folder, 'latest'));
    await ledger.execute(alloc(1));
    await backUpToFile(store, join(folder, 'latest'));
    expect(readFileSync(file, 'utf8')).toBe(await backupOf(store));
    expect(statSync(file).mode & 0o777).toBe(0o600);
  });

  it('keeps the earlier backup when the new one is stopped, or would be empty', async () => {
    const { store, folder, file } = await setUp();
    const earlier = await backupOf(store);
    writeFileSync(file, earlier);
    await expect(backUpToFile(store, file, { signal: AbortSignal.abort() })).rejects.toThrow(
      'stopped',
    );
    await expect(backUpToFile((await openLedger()).store, file)).rejects.toThrow('no events');
    expect(readFileSync(file, 'utf8')).toBe(earlier);
    expect(readdirSync(folder)).toEqual(['backup.jsonl']);
  });

  it('never gives way to one with less of its history, unless forced', async () => {
    const { ledger, store, folder, file } = await setUp();
    const shorter = await openLedger(join(scratchFolder(), 'log.db'));
    await restore(await backupOf(store), shorter.address);
    await ledger.execute(alloc(1));
    const good = await backupOf(store);
    writeFileSync(file, good);
    const refuses = (from: typeof store, what: string, options = {}) =>
      expect(backUpToFile(from, file, options)).rejects.toThrow(`${file} holds ${what}`);

    await refuses(shorter.store, 'revisions 4 to 4 of db1');
    await shorter.run([alloc(2), alloc(3)]);
    await refuses(shorter.store, 'another history of db1');
    const other = await openLedger();
    await other.run(hostWith(10, 'db2'));
    await refuses(other.store, 'revisions 0 to 4 of db1');
    openSqlite(ledger.address).exec("UPDATE events SET body = '{}' WHERE revision = 4").close();
    await refuses(store, 'revisions 4 to 4 of db1', { skipDamaged: true });
    expect(readFileSync(file, 'utf8')).toBe(good);
    expect(readdirSync(folder)).toEqual(['backup.jsonl']);

    writeFileSync(file, good.replace('\n', '\nsmudge\n'));
    await refuses(other.store, 'something at line 2');
    await backUpToFile(other.store, file, { force: true });
    expect(readFileSync(file, 'utf8')).toBe(await backupOf(other.store));
  });

  it('is never the store, under any name, nor any other file', async () => {
    const { ledger, store, folder } = await setUp();
    const path = (name: string) => join(folder, name);
    symlinkSync(ledger.address, path('soft'));
    linkSync(ledger.address, path('hard'));
    writeFileSync(path('batch.jsonl'), JSON.stringify(alloc(1)));
    const names = [ledger.address, `${ledger.address}-wal`, `${ledger.address}-journal`];
    for (const name of [...names, path('soft'), path('hard')]) {
      await expect(backUpToFile(store, name)).rejects.toThrow('is part of the store');
    }
    await expect(backUpToFile(store, path('batch.jsonl'))).rejects.toThrow('not an earlier backup');
    await expect(backUpToFile(store, folder)).rejects.toThrow('is a folder');
    await expect(backUpToFile(store, path('no/such'))).rejects.toThrow('folder does not exist');
    expect(await ledger.execute(alloc(1))).toMatchObject({ revision: 4 });
  });
});
