import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type {
  AppendOutcome,
  Changes,
  EventStore,
  NewRecord,
  Position,
  PositionedRecord,
  RecordingStreams,
} from '../../event-store.js';
import { foreignPosition } from '../position.js';
import { offsetOf } from './event-table.js';
import { FileRecordings, FileStreams } from './file-streams.js';
import { StoreFile } from './store-file.js';
import type { TableAccess } from './table-access.js';

/** SQLite does not notify a process of another's commit, so a follower polls this often. */
const FOLLOW_POLL_MS = 50;
/** Recordings are not urgent, so a service batches them per fsync and leaves the disk to commands. */
const RECORDING_SPACING_MS = 25;

/** The embedded store: one SQLite file, shared by any number of processes on one machine. */
export class SqliteStore extends FileStreams implements EventStore {
  readonly label: string;
  readonly recordings: RecordingStreams;
  private closed = false;
  private appends = 0;
  private readonly waiters = new Set<() => void>();

  private constructor(file: TableAccess, recordingSpacingMs: number) {
    super(file, 'events');
    this.recordings = new FileRecordings(file, recordingSpacingMs);
    this.label = file.path;
  }

  static async open(path: string, create: boolean, thread: boolean): Promise<SqliteStore> {
    const Access = thread ? (await import('./file-thread.js')).FileThread : StoreFile;
    // An absolute path also keeps SQLite from reading ":memory:" as a store that keeps nothing.
    const file = new Access(resolve(path), create);
    try {
      await file.open();
      return new SqliteStore(file, thread ? RECORDING_SPACING_MS : 0);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  async *readAll(after?: Position): AsyncIterable<readonly PositionedRecord[]> {
    await this.refuseIfForeign(after);
    const end = offsetOf(await this.end());
    for (let offset = offsetOf(after); offset < end;) {
      const page = await this.file.call('logPage', offset, end);
      if (page === undefined || page.records.length === 0) return;
      yield page.records;
      offset = offsetOf(page.records.at(-1)?.position);
      if (page.full) await setImmediate();
    }
  }

  async *readAllBackwards(before?: Position): AsyncIterable<readonly PositionedRecord[]> {
    await this.refuseIfForeign(before);
    for (let offset = before === undefined ? Number.MAX_SAFE_INTEGER : offsetOf(before); ;) {
      const page = await this.file.call('logPageBefore', offset);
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
      const appends = this.appends;
      for await (const page of (await this.end()) === position ? [] : this.readAll(position)) {
        yield page;
        if (stopped()) return;
        position = page.at(-1)?.position;
      }
      if (this.appends === appends) await this.waitForAppend(signal);
    }
  }

  override async append(records: readonly NewRecord[]): Promise<AppendOutcome> {
    const outcome = await super.append(records);
    this.appends++;
    for (const wake of this.waiters) wake();
    return outcome;
  }

  end(): Promise<Position | undefined> {
    return this.file.call('end');
  }

  async changesSince(position: Position | undefined): Promise<Changes> {
    const changes = await this.file.call('changesSince', position);
    return changes ?? { heads: new Map(), complete: true, position: undefined };
  }

  close(): Promise<void> {
    this.closed = true;
    return this.file.close();
  }

  /** Waits until this process appends, or until it is time to poll for other processes' appends. */
  private waitForAppend(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', wake);
        this.waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, FOLLOW_POLL_MS);
      signal.addEventListener('abort', wake);
      this.waiters.add(wake);
    });
  }

  private async refuseIfForeign(position: Position | undefined): Promise<void> {
    if (position === undefined || (await this.file.call('has', position))) return;
    throw foreignPosition(position);
  }
}
