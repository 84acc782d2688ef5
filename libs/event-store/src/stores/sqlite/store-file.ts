import type { Database } from 'better-sqlite3';
import { StoreError } from '../../store-error.js';
import { backoffMs, pause } from '../pause.js';
import { EventTable } from './event-table.js';
import { isLockedOut, toStoreError } from './failures.js';
import { FileGuard } from './file-guard.js';
import { openDatabase } from './open-database.js';
import {
  isWrite,
  type Operation,
  type OutcomeOf,
  type TableAccess,
  type ValuesOf,
} from './table-access.js';

const LOCK_WAIT_MS = 30_000;
const LOCK_BACKOFF = { firstMs: 1, longestMs: 16 };

interface Connection {
  readonly database: Database;
  readonly table: EventTable;
  readonly guard: FileGuard;
}

/** Keeps the connection to a store's file: opens it, waits for its lock, and recovers from faults. */
export class StoreFile implements TableAccess {
  private connection: Connection | undefined;
  private existed = false;
  private closed = false;

  constructor(
    readonly path: string,
    private readonly create: boolean,
  ) {}

  call<Name extends Operation>(name: Name, ...values: ValuesOf<Name>): Promise<OutcomeOf<Name>> {
    const work = (table: EventTable): OutcomeOf<Name> =>
      (table[name] as (...values: ValuesOf<Name>) => OutcomeOf<Name>)(...values);
    return this.use(work, isWrite(name));
  }

  async open(): Promise<void> {
    await this.use(() => undefined, false);
  }

  close(): Promise<void> {
    this.closed = true;
    if (this.connection?.guard.allInPlace === false) this.connection.guard.checkpointWal();
    this.disconnect();
    return Promise.resolve();
  }

  /** Retries `work` while the file is locked, so `work` must be one transaction or only read. */
  private async use<Result>(
    work: (table: EventTable) => Result,
    writes: boolean,
  ): Promise<Result | undefined> {
    const deadline = performance.now() + LOCK_WAIT_MS;
    for (let attempt = 0; ; attempt++) {
      try {
        return this.attempt(work, writes);
      } catch (error) {
        if (!isLockedOut(error) || performance.now() > deadline) throw this.fail(error);
      }
      await pause(backoffMs(attempt, LOCK_BACKOFF));
    }
  }

  private attempt<Result>(
    work: (table: EventTable) => Result,
    writes: boolean,
  ): Result | undefined {
    if (this.closed) throw new StoreError(`The store ${this.path} has been closed.`);
    this.connection ??= this.connect();
    if (this.connection === undefined) return undefined;
    const { table, guard } = this.connection;
    // A read cannot damage a moved file, so for reads the check after the work is enough.
    if (writes && !guard.allInPlace) throw this.displaced(guard);
    let result: Result;
    try {
      result = work(table);
    } catch (error) {
      throw guard.allInPlace ? error : this.displaced(guard);
    }
    if (!guard.confirm()) throw this.displaced(guard);
    return result;
  }

  private connect(): Connection | undefined {
    // If the file existed earlier and has gone, do not silently create an empty one.
    const database = openDatabase(this.path, this.create && !this.existed);
    if (database === undefined && this.existed) throw this.vanished();
    if (database === undefined) return undefined;
    try {
      const table = new EventTable(database);
      const guard = new FileGuard(database, this.path);
      this.existed = true;
      return { database, table, guard };
    } catch (error) {
      database.close();
      throw error;
    }
  }

  private displaced(guard: FileGuard): StoreError {
    guard.checkpointWal();
    if (!guard.fileInPlace) return this.vanished();
    return new StoreError(
      `The -wal or -shm file of the store ${this.path} was deleted while in use. They are ` +
        'part of the store: leave them in place. Run "domainset verify", and try again.',
    );
  }

  private vanished(): StoreError {
    return new StoreError(
      `The store ${this.path} was deleted, moved or replaced while in use. ` +
        'Put the file back, or restart Domainset to use what is there now.',
    );
  }

  private fail(error: unknown): unknown {
    // A connection remembers that its file was read-only or damaged, so the next call gets a new
    // one. If the file was moved, the connection is kept, to recognise the file if it returns.
    if (this.connection?.guard.fileInPlace === true) this.disconnect();
    return toStoreError(error, this.path);
  }

  private disconnect(): void {
    this.connection?.database.close();
    this.connection = undefined;
  }
}
