import { createHash } from 'node:crypto';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import type { Database } from 'better-sqlite3';
import canonicalize from 'canonicalize';
import { type Checkpoint, verifyBackupFile } from '@domainset/application';
import { openSqlite } from '@domainset/event-store';
import { randomCommands } from '../../libs/domain/src/testing/index.js';
import { scratchFolder } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';

export interface Row {
  stream: string;
  revision: number;
  body: string;
  hash: string;
}

/** A closed store with two random hosts, and a checkpoint of it. */
export async function honestStore(length: number) {
  const ledger = await openLedger();
  for (const [seed, host] of ['db1', 'db2'].entries()) {
    const commands = randomCommands(seed + 1, { host, length });
    for (let from = 0; from < length; from += 10) {
      ledger.clock.now += 1000;
      const chunk = commands.slice(from, from + 10);
      await ledger.run(
        chunk.map((each, n) => ({ ...each, reason: 'naïve "€"\n😀', requestId: `r${from + n}` })),
      );
    }
  }
  const checkpoint = await ledger.ask('checkpoint', {});
  await ledger.close();
  const rows = withDatabase(ledger.address, (database) =>
    database.prepare('SELECT stream, revision, body, hash FROM events ORDER BY position').all(),
  ) as Row[];
  return { file: ledger.address, rows, checkpoint };
}

export function withDatabase<Value>(file: string, work: (database: Database) => Value) {
  const database = openSqlite(file);
  try {
    return work(database);
  } finally {
    database.close();
  }
}

/** A copy of a store that holds these rows in this order. */
export function storeOf(original: string, rows: readonly Row[]): string {
  const file = join(scratchFolder(), 'log.db');
  copyFileSync(original, file);
  withDatabase(file, (database) => {
    const insert = database.prepare(
      'INSERT INTO events (stream, revision, body, hash) VALUES (@stream, @revision, @body, @hash)',
    );
    database.exec('BEGIN; DELETE FROM events');
    for (const row of rows) insert.run(row);
    database.exec('COMMIT');
  });
  return file;
}

export function backupOf(rows: readonly Row[]): string {
  return rows.map(({ body, hash }) => `${body.slice(0, -1)},"hash":"${hash}"}\n`).join('');
}

export function verifyText(text: string, checkpoint?: Pick<Checkpoint, 'heads'>) {
  return verifyBackupFile(Readable.from([Buffer.from(text)]), { heads: checkpoint?.heads });
}

export function edited(row: Row, change: (event: ReturnType<typeof JSON.parse>) => unknown): Row {
  const event = JSON.parse(row.body);
  change(event);
  return { ...row, body: canonicalize(event)! };
}

/** The revision column counts from 0 again, as it must for a store to take the rows. */
export function refiled(rows: readonly Row[]): Row[] {
  return rows.map((row, revision) => ({ ...row, revision }));
}

/** What a forger who has read the format does to one stream: every hash is right again. */
export function rehashed(rows: readonly Row[]): Row[] {
  let hash = '';
  return rows.map((row) => {
    hash = createHash('sha256')
      .update(hash + row.body)
      .digest('hex');
    return { ...row, hash };
  });
}

export function renumbered(rows: readonly Row[]): Row[] {
  return rehashed(
    refiled(rows).map((row) => edited(row, (event) => (event.revision = row.revision))),
  );
}
