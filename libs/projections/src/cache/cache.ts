import { codeOf } from '@domainset/event-store';
import {
  Connection,
  IN_MEMORY,
  type Mode,
  removeCache,
  type Schema,
  type Sql,
  TEMPORARY,
} from './connection.js';

export { IN_MEMORY, type Schema, type Sql, TEMPORARY };

/** How long a file that could not be used is left alone. */
const REST_MS = 60_000;
const NO_TABLES: Schema = { name: 'none', version: 0, tables: {} };

/** Thrown by a reader that finds rows at odds with each other, to have the file replaced. */
export class DamagedCacheError extends Error {
  readonly code = 'SQLITE_CORRUPT';
}

/**
 * The local file that holds projections and snapshots. Nothing in it is the only copy, so it
 * never fails a caller: a damaged file is replaced, and one that cannot be used is stood in for by
 * a temporary file, or else by memory. Its content may therefore change between any two calls.
 */
export class Cache {
  private readonly places: readonly Place[];
  private isLeft = false;

  /** Only at a path that is ours by default is a file that lacks our mark ever replaced. */
  constructor(
    readonly path: string,
    fileMode = 0o600,
    isOwnPlace = false,
  ) {
    this.places = [path, TEMPORARY, IN_MEMORY].map((each) => new Place(each, fileMode, isOwnPlace));
  }

  /** Why the file is being done without, if it is. */
  get fault(): string | undefined {
    return this.places[0]?.fault;
  }

  /** Another thread writes it, so this one need not, and so never waits for its lock. */
  get isKeptElsewhere(): boolean {
    return this.isLeft && this.fault === undefined;
  }

  leaveToAnother(): void {
    this.isLeft = true;
  }

  read<Value>(schema: Schema, work: (sql: Sql) => Value): Value {
    return this.transact(schema, 'deferred', work);
  }

  write<Value>(schema: Schema, work: (sql: Sql) => Value): Value {
    return this.transact(schema, 'immediate', work);
  }

  /** Empties the cache in place, so that other processes that have it open see that too. */
  clear(): void {
    this.write(NO_TABLES, (sql) => {
      const tables = sql.all<{ name: string }>(
        "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*'",
      );
      for (const { name } of tables) {
        sql.run(name === 'schemas' ? 'DELETE FROM schemas' : `DROP TABLE "${name}"`);
      }
    });
  }

  close(): void {
    for (const place of this.places) place.close();
  }

  private transact<Value>(schema: Schema, mode: Mode, work: (sql: Sql) => Value): Value {
    for (const place of this.places) {
      const done = place.attempt((connection) => connection.transact(schema, mode, work));
      if (done) return done.value;
    }
    // What fails even in memory is the caller's mistake, which must not keep the file out of use.
    const { fault } = this.places.at(-1) ?? {};
    for (const place of this.places) place.wake();
    throw new Error(`A statement on ${schema.name} failed: ${fault}`);
  }
}

/** Somewhere to keep the cache. */
class Place {
  fault: string | undefined;
  private restsUntil = 0;
  private connection: Connection | undefined;

  constructor(
    private readonly path: string,
    private readonly fileMode: number,
    private readonly isOwnPlace: boolean,
  ) {}

  /** Undefined if this place is of no use for now. */
  attempt<Value>(work: (connection: Connection) => Value): { value: Value } | undefined {
    if (this.fault !== undefined && performance.now() < this.restsUntil) return undefined;
    for (let replaced = false; ; replaced = true) {
      let connection: Connection | undefined;
      try {
        if (this.connection?.isInPlace === false) this.close();
        connection = this.connection ??= new Connection(this.path, this.fileMode);
        this.wake();
        return { value: work(connection) };
      } catch (error) {
        const code = codeOf(error);
        if (connection && !code.startsWith('SQLITE_')) throw error;
        this.close();
        const damaged = /^SQLITE_(CORRUPT|NOTADB|ERROR|CONSTRAINT|MISMATCH)/.test(code);
        if (damaged && !replaced && removeCache(this.path, this.isOwnPlace)) continue;
        this.fault = (error as Error).message;
        this.restsUntil = performance.now() + REST_MS;
        return undefined;
      }
    }
  }

  wake(): void {
    this.fault = undefined;
  }

  close(): void {
    this.connection?.close();
    this.connection = undefined;
  }
}
