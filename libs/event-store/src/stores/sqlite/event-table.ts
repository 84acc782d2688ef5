import type { Database, Statement, Transaction } from 'better-sqlite3';
import type {
  AppendOutcome,
  Changes,
  LogRecord,
  Position,
  PositionedRecord,
} from '../../event-store.js';
import { Page } from '../pages.js';
import { positionAt } from '../position.js';
import { addRecordings, hasRecordings, raiseFormat } from './format.js';
import { type Append, rawQuery, StreamRows, type TableName } from './stream-rows.js';

type LogRow = [offset: number, stream: string, revision: number, body: string, hash: string];
type HeadRow = [stream: string, revision: number];

const IN_LOG = 'SELECT position, stream, revision, body, hash FROM events WHERE';

// Hops from stream to stream along the index, where GROUP BY would visit every event.
const ALL_HEADS = `
  WITH RECURSIVE streams (name) AS (
    SELECT min(stream) FROM events
    UNION ALL
    SELECT (SELECT min(stream) FROM events WHERE stream > name) FROM streams WHERE name NOT NULL
  )
  SELECT name, (SELECT max(revision) FROM events WHERE stream = name)
  FROM streams WHERE name NOT NULL`;

// Without NOT INDEXED, the planner scans the whole index to avoid a sort.
const HEADS_AFTER = `
  SELECT stream, max(revision) FROM events NOT INDEXED WHERE position > ? GROUP BY stream`;

const DROP_RECORDED = `
  DELETE FROM recordings WHERE rowid IN (
    SELECT rowid FROM recordings WHERE stream = ? AND revision < ? ORDER BY revision LIMIT ?)`;

/** The store's SQL. An offset is a row's `position` column; 0 is before the first. */
export class EventTable {
  private readonly events: StreamRows;
  private recordings: StreamRows | undefined;
  private readonly lastOfLog: Statement<[], [offset: number, hash: string]>;
  private readonly rangeOfLog: Statement<[number, number], LogRow>;
  private readonly logBefore: Statement<[number], LogRow>;
  private readonly hashAt: Statement<[number], [string]>;
  private readonly allHeads: Statement<[], HeadRow>;
  private readonly headsAfter: Statement<[number], HeadRow>;
  private readonly transaction: Transaction<(work: () => unknown) => unknown>;

  constructor(private readonly database: Database) {
    this.events = new StreamRows(database, 'events');
    this.lastOfLog = rawQuery(
      database,
      'SELECT position, hash FROM events ORDER BY position DESC LIMIT 1',
    );
    this.rangeOfLog = rawQuery(
      database,
      `${IN_LOG} position > ? AND position <= ? ORDER BY position`,
    );
    this.logBefore = rawQuery(database, `${IN_LOG} position < ? ORDER BY position DESC`);
    this.hashAt = rawQuery(database, 'SELECT hash FROM events WHERE position = ?');
    this.allHeads = rawQuery(database, ALL_HEADS);
    this.headsAfter = rawQuery(database, HEADS_AFTER);
    this.transaction = database.transaction((work) => work());
  }

  /** In one commit. */
  append(table: TableName, appends: readonly Append[]): AppendOutcome[] {
    const rows = this.rowsOf(table) ?? new StreamRows(addRecordings(this.database), table);
    return this.transaction.immediate(() => {
      raiseFormat(this.database);
      return appends.map((each) => rows.append(each));
    }) as AppendOutcome[];
  }

  head(table: TableName, stream: string): LogRecord | undefined {
    return this.rowsOf(table)?.head(stream);
  }

  streamPage(
    table: TableName,
    stream: string,
    from: number,
    to: number,
  ): Page<LogRecord> | undefined {
    return this.rowsOf(table)?.page(stream, from, to);
  }

  /** Deletes at most `most` rows of a recording, and returns how many it deleted. */
  dropRecorded(stream: string, before: number, most: number): number {
    if (!this.rowsOf('recordings')) return 0;
    return this.database.prepare(DROP_RECORDED).run(stream, before, most).changes;
  }

  logPage(after: number, to: number): Page<PositionedRecord> {
    return pageOf(this.rangeOfLog.iterate(after, to));
  }

  logPageBefore(offset: number): Page<PositionedRecord> {
    return pageOf(this.logBefore.iterate(offset));
  }

  end(): Position | undefined {
    const row = this.lastOfLog.get();
    return row && positionAt(...row);
  }

  has(position: Position): boolean {
    const offset = offsetOf(position);
    const row = this.hashAt.get(offset);
    return row !== undefined && positionAt(offset, row[0]) === position;
  }

  changesSince(since: Position | undefined): Changes {
    return this.transaction.deferred((): Changes => {
      const position = this.end();
      if (since === undefined || !this.has(since)) {
        return { heads: new Map(this.allHeads.all()), complete: true, position };
      }
      const heads = since === position ? [] : this.headsAfter.all(offsetOf(since));
      return { heads: new Map(heads), complete: false, position };
    }) as Changes;
  }

  private rowsOf(table: TableName): StreamRows | undefined {
    if (table === 'events') return this.events;
    if (!this.recordings && hasRecordings(this.database))
      this.recordings = new StreamRows(this.database, table);
    return this.recordings;
  }
}

function pageOf(rows: Iterable<LogRow>): Page<PositionedRecord> {
  const page = new Page<PositionedRecord>();
  for (const [offset, stream, revision, body, hash] of rows) {
    page.add({ stream, revision, body, hash, position: positionAt(offset, hash) });
    if (page.full) break;
  }
  return page;
}

export function offsetOf(position: Position | undefined): number {
  return Number.parseInt(position ?? '', 10) || 0;
}
