import type { Database, Statement, Transaction } from 'better-sqlite3';
import type { Changes, LogRecord, Position, PositionedRecord } from '../../event-store.js';
import { Page } from '../pages.js';
import { positionAt } from '../position.js';
import { raiseFormat } from './format.js';

type Outcome = 'appended' | 'conflict';
type StreamRow = [revision: number, body: string, hash: string];
type LogRow = [offset: number, stream: string, revision: number, body: string, hash: string];
type HeadRow = [stream: string, revision: number];

const IN_STREAM = 'SELECT revision, body, hash FROM events WHERE stream = ?';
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

// Left to choose, the planner scans the whole index to save itself a sort.
const HEADS_AFTER = `
  SELECT stream, max(revision) FROM events NOT INDEXED WHERE position > ? GROUP BY stream`;

/** The store's SQL. An offset is a row's `position` column; 0 is before the first. */
export class EventTable {
  private readonly insert: Statement<[string, number, string, string | undefined]>;
  private readonly lastRevision: Statement<[string], [number | null]>;
  private readonly lastOfStream: Statement<[string], StreamRow>;
  private readonly rangeOfStream: Statement<[string, number, number], StreamRow>;
  private readonly lastOfLog: Statement<[], [offset: number, hash: string]>;
  private readonly rangeOfLog: Statement<[number, number], LogRow>;
  private readonly logBefore: Statement<[number], LogRow>;
  private readonly hashAt: Statement<[number], [string]>;
  private readonly allHeads: Statement<[], HeadRow>;
  private readonly headsAfter: Statement<[number], HeadRow>;
  private readonly transaction: Transaction<(work: () => unknown) => unknown>;

  constructor(private readonly database: Database) {
    const query = <Values extends unknown[], Row>(sql: string): Statement<Values, Row> =>
      database.prepare(sql).raw() as Statement<Values, Row>;
    this.insert = database.prepare(
      'INSERT INTO events (stream, revision, body, hash) VALUES (?, ?, ?, ?)',
    );
    this.lastRevision = query('SELECT max(revision) FROM events WHERE stream = ?');
    this.lastOfStream = query(`${IN_STREAM} ORDER BY revision DESC LIMIT 1`);
    this.rangeOfStream = query(`${IN_STREAM} AND revision BETWEEN ? AND ? ORDER BY revision`);
    this.lastOfLog = query('SELECT position, hash FROM events ORDER BY position DESC LIMIT 1');
    this.rangeOfLog = query(`${IN_LOG} position > ? AND position <= ? ORDER BY position`);
    this.logBefore = query(`${IN_LOG} position < ? ORDER BY position DESC`);
    this.hashAt = query('SELECT hash FROM events WHERE position = ?');
    this.allHeads = query(ALL_HEADS);
    this.headsAfter = query(HEADS_AFTER);
    this.transaction = database.transaction((work) => work());
  }

  /** Takes columns, which pass between threads faster than records do. */
  append(stream: string, from: number, bodies: string[], hashes: string[]): Outcome {
    return this.transaction.immediate((): Outcome => {
      if ((this.lastRevision.get(stream)?.[0] ?? -1) === from - 1) {
        raiseFormat(this.database);
        bodies.forEach((body, at) => this.insert.run(stream, from + at, body, hashes[at]));
        return 'appended';
      }
      const isRepeat = bodies.every((body, at) => {
        const row = this.rangeOfStream.get(stream, from + at, from + at);
        return row?.[1] === body && row[2] === hashes[at];
      });
      return isRepeat ? 'appended' : 'conflict';
    }) as Outcome;
  }

  head(stream: string): LogRecord | undefined {
    const row = this.lastOfStream.get(stream);
    return row && { stream, revision: row[0], body: row[1], hash: row[2] };
  }

  streamPage(stream: string, from: number, to: number): Page<LogRecord> {
    const page = new Page<LogRecord>();
    for (const [revision, body, hash] of this.rangeOfStream.iterate(stream, from, to)) {
      page.add({ stream, revision, body, hash });
      if (page.full) break;
    }
    return page;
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
