import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type {
  Changes,
  EventStore,
  LogRecord,
  NewRecord,
  Position,
  PositionedRecord,
  RevisionRange,
} from '../../event-store.js';
import { StoreError } from '../../store-error.js';
import { firstOfAppend } from '../append-rules.js';
import { pause } from '../pause.js';
import { foreignPosition } from '../position.js';
import { offsetOf } from './event-table.js';
import { StoreFile } from './store-file.js';

/** SQLite cannot tell one process of another's commit, so a follower looks this often. */
const FOLLOW_POLL_MS = 50;

/** The embedded store: one SQLite file, shared by any number of processes on one machine. */
export class SqliteStore implements EventStore {
  readonly label: string;
  private closed = false;

  private constructor(private readonly file: StoreFile) {
    this.label = file.path;
  }

  static async open(path: string, create: boolean): Promise<SqliteStore> {
    // An absolute path also keeps SQLite from reading ":memory:" as a store that keeps nothing.
    const file = new StoreFile(resolve(path), create);
    await file.use(() => undefined);
    return new SqliteStore(file);
  }

  async append(records: readonly NewRecord[]): Promise<'appended' | 'conflict'> {
    const first = firstOfAppend(records);
    if (first === undefined) return 'appended';
    const outcome = await this.file.use((table) => table.append(first, records));
    if (outcome !== undefined) return outcome;
    throw new StoreError(`There is no store at ${this.label}. Check the path.`);
  }

  async *read(stream: string, range: RevisionRange = {}): AsyncIterable<readonly LogRecord[]> {
    const to = range.to ?? Number.MAX_SAFE_INTEGER;
    for (let from = range.from ?? 0; ;) {
      const page = await this.file.use((table) => table.streamPage(stream, from, to));
      const last = page?.records.at(-1);
      if (page === undefined || last === undefined) return;
      yield page.records;
      if (!page.full) return;
      from = last.revision + 1;
      // Promises alone would keep timers and sockets waiting until a long read ends.
      await setImmediate();
    }
  }

  head(stream: string): Promise<LogRecord | undefined> {
    return this.file.use((table) => table.head(stream));
  }

  async *readAll(after?: Position): AsyncIterable<readonly PositionedRecord[]> {
    const start = await this.file.use((table) => ({
      known: after !== undefined && table.has(after),
      end: table.end(),
    }));
    if (after !== undefined && start?.known !== true) throw foreignPosition(after, this.label);
    const end = offsetOf(start?.end);
    for (let offset = offsetOf(after); offset < end;) {
      const page = await this.file.use((table) => table.logPage(offset, end));
      if (page === undefined || page.records.length === 0) return;
      yield page.records;
      offset = offsetOf(page.records.at(-1)?.position);
      if (page.full) await setImmediate();
    }
  }

  async *readAllBackwards(before?: Position): AsyncIterable<readonly PositionedRecord[]> {
    if (before !== undefined && (await this.file.use((table) => table.has(before))) !== true) {
      throw foreignPosition(before, this.label);
    }
    for (let offset = before === undefined ? Number.MAX_SAFE_INTEGER : offsetOf(before); ;) {
      const page = await this.file.use((table) => table.logPageBefore(offset));
      if (page === undefined || page.records.length === 0) return;
      yield page.records;
      if (!page.full) return;
      offset = offsetOf(page.records.at(-1)?.position);
      await setImmediate();
    }
  }

  async *follow(
    after: Position | undefined,
    signal: AbortSignal,
  ): AsyncIterable<readonly PositionedRecord[]> {
    const stopped = (): boolean => signal.aborted || this.closed;
    let position = after;
    while (!stopped()) {
      for await (const page of this.readAll(position)) {
        yield page;
        if (stopped()) return;
        position = page.at(-1)?.position;
      }
      await pause(FOLLOW_POLL_MS, signal);
    }
  }

  end(): Promise<Position | undefined> {
    return this.file.use((table) => table.end());
  }

  async changesSince(position: Position | undefined): Promise<Changes> {
    const changes = await this.file.use((table) => table.changesSince(position));
    return changes ?? { heads: new Map(), complete: true, position: undefined };
  }

  close(): Promise<void> {
    this.closed = true;
    this.file.close();
    return Promise.resolve();
  }
}
