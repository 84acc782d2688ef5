import type { Database, Statement } from 'better-sqlite3';
import type { AppendOutcome, LogRecord } from '../../event-store.js';
import { Page } from '../pages.js';

/** The log's table, and that of the recordings. */
export type TableName = 'events' | 'recordings';

/** Arrays of strings, because they are sent between threads faster than records are. */
export type Append = readonly [stream: string, from: number, bodies: string[], hashes: string[]];

type Row = [revision: number, body: string, hash: string];

/** The SQL of a table's streams. The caller holds the transaction. */
export class StreamRows {
  private readonly insert: Statement<[string, number, string, string | undefined]>;
  private readonly lastRevision: Statement<[string], [number | null]>;
  private readonly last: Statement<[string], Row>;
  private readonly range: Statement<[string, number, number], Row>;

  constructor(database: Database, table: TableName) {
    const inStream = `SELECT revision, body, hash FROM ${table} WHERE stream = ?`;
    this.insert = database.prepare(
      `INSERT INTO ${table} (stream, revision, body, hash) VALUES (?, ?, ?, ?)`,
    );
    this.lastRevision = rawQuery(database, `SELECT max(revision) FROM ${table} WHERE stream = ?`);
    this.last = rawQuery(database, `${inStream} ORDER BY revision DESC LIMIT 1`);
    this.range = rawQuery(database, `${inStream} AND revision BETWEEN ? AND ? ORDER BY revision`);
  }

  append([stream, from, bodies, hashes]: Append): AppendOutcome {
    if ((this.lastRevision.get(stream)?.[0] ?? -1) === from - 1) {
      bodies.forEach((body, at) => this.insert.run(stream, from + at, body, hashes[at]));
      return 'appended';
    }
    const isRepeat = bodies.every((body, at) => {
      const row = this.range.get(stream, from + at, from + at);
      return row?.[1] === body && row[2] === hashes[at];
    });
    return isRepeat ? 'appended' : 'conflict';
  }

  head(stream: string): LogRecord | undefined {
    const row = this.last.get(stream);
    return row && { stream, revision: row[0], body: row[1], hash: row[2] };
  }

  page(stream: string, from: number, to: number): Page<LogRecord> {
    const page = new Page<LogRecord>();
    for (const [revision, body, hash] of this.range.iterate(stream, from, to)) {
      page.add({ stream, revision, body, hash });
      if (page.full) break;
    }
    return page;
  }
}

export function rawQuery<Values extends unknown[], Columns>(
  database: Database,
  sql: string,
): Statement<Values, Columns> {
  return database.prepare(sql).raw() as Statement<Values, Columns>;
}
