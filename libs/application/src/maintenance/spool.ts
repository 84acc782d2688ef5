import type { Statement } from 'better-sqlite3';
import { APPEND_BUDGET_BYTES, codeOf, type NewRecord, openSqlite } from '@domainset/event-store';
import { RefusalError } from '@domainset/domain';
import type { BackupRecord } from './backup-file.js';

const SCHEMA = `
  CREATE TABLE records (
    place INTEGER PRIMARY KEY, stream TEXT, revision INTEGER, id TEXT, type TEXT, hash TEXT,
    line INTEGER, toFollow INTEGER, body TEXT);
  CREATE INDEX by_stream ON records (stream, revision)`;
const COLUMNS = 'stream, revision, id, type, hash, line, toFollow, body';

/**
 * A backup's records in a private temporary file. With it the input is read once, so it may be a
 * pipe and cannot change after its check, and hosts are replayed one at a time.
 */
export class Spool {
  /** Given no name, SQLite makes a file that only its owner can read, and unlinks it at once. */
  private readonly database = openSqlite('').exec(SCHEMA);
  private readonly insert = this.database.prepare<BackupRecord>(
    `INSERT INTO records (${COLUMNS}) VALUES (${COLUMNS.replace(/\w+/g, '@$&')})`,
  );
  private readonly all = this.select('ORDER BY place');
  private readonly ofStream = this.select('WHERE stream = ? ORDER BY revision');
  private readonly one = this.select('WHERE stream = ? AND revision = ?');

  add(records: readonly BackupRecord[]): void {
    try {
      this.database.transaction(() => {
        for (const record of records) this.insert.run(record);
      })();
    } catch (error) {
      const code = codeOf(error);
      if (!code.startsWith('SQLITE_')) throw error;
      throw new RefusalError(
        'EIO',
        `The backup could not be copied to a temporary file (${code}). Nothing was ` +
          'written. Set TMPDIR to a folder with room for one and a half times its size.',
      );
    }
  }

  inOrder(): Iterable<BackupRecord> {
    return this.all.iterate();
  }

  of(stream: string): Iterable<BackupRecord> {
    return this.ofStream.iterate(stream);
  }

  at(stream: string, revision: number): BackupRecord | undefined {
    return this.one.get(stream, revision);
  }

  close(): void {
    this.database.close();
  }

  private select(clauses: string): Statement<unknown[], BackupRecord> {
    return this.database.prepare(`SELECT ${COLUMNS} FROM records ${clauses}`);
  }
}

/** For each stream, the last revision that the store and the backup share. */
export type Shared = ReadonlyMap<string, number>;

/** Batches whole decisions of one stream into appends. One that exceeds the budget goes alone. */
export function* appendsOf(
  records: Iterable<BackupRecord>,
  shared: Shared,
): Generator<NewRecord[]> {
  let run: NewRecord[] = [];
  let decision: NewRecord[] = [];
  let [runBytes, decisionBytes] = [0, 0];
  for (const record of records) {
    if (record.revision <= (shared.get(record.stream) ?? -1)) continue;
    decision.push(record);
    decisionBytes += Buffer.byteLength(record.body);
    if (record.toFollow > 0) continue;
    const fits =
      run[0]?.stream === record.stream && runBytes + decisionBytes <= APPEND_BUDGET_BYTES;
    if (!fits) {
      if (run.length > 0) yield run;
      [run, runBytes] = [[], 0];
    }
    for (const each of decision) run.push(each);
    runBytes += decisionBytes;
    [decision, decisionBytes] = [[], 0];
  }
  if (run.length > 0) yield run;
}
