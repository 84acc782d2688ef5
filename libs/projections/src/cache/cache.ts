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

/** How long to wait before trying again a file that could not be used. */
const RETRY_MS = 60_000;
const NO_TABLES: Schema = { name: 'none', version: 0, tables: {} };

/** Thrown by a reader that finds rows at odds with each other, to have the file replaced. */
export class DamagedCacheError extends Error {
  readonly code = 'SQLITE_CORRUPT';
}

/**
 * The local file that holds projections and snapshots. Nothing in it is the only copy, so it never
 * fails a caller: a damaged file is replaced, and an unusable one falls back to a temporary file,
 * and then to memory. Its content may therefore change between any two calls.
 */
export class Cache {
  private readonly locations: readonly CacheLocation[];
  private hasOtherWriter = false;

  /** A file that lacks our application id is replaced only if it is at the default path. */
  constructor(
    readonly path: string,
    fileMode = 0o600,
    isDefaultPath = false,
  ) {
    this.locations = [path, TEMPORARY, IN_MEMORY].map(
      (each) => new CacheLocation(each, fileMode, isDefaultPath),
    );
  }

  /** Why the file cannot be used, if it cannot. */
  get fault(): string | undefined {
    return this.locations[0]?.fault;
  }

  /** Another thread writes it, so this one need not, and so never waits for its lock. */
  get isWrittenElsewhere(): boolean {
    return this.hasOtherWriter && this.fault === undefined;
  }

  delegateWrites(): void {
    this.hasOtherWriter = true;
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
    for (const location of this.locations) location.close();
  }

  private transact<Value>(schema: Schema, mode: Mode, work: (sql: Sql) => Value): Value {
    for (const location of this.locations) {
      const done = location.attempt((connection) => connection.transact(schema, mode, work));
      if (done) return done.value;
    }
    // A failure even in memory is the caller's bug, so the file must not be marked unusable.
    const { fault } = this.locations.at(-1) ?? {};
    for (const location of this.locations) location.clearFault();
    throw new Error(`A statement on ${schema.name} failed: ${fault}`);
  }
}

/** One location for the cache: the file, a temporary file or memory. */
class CacheLocation {
  fault: string | undefined;
  private retryAt = 0;
  private connection: Connection | undefined;

  constructor(
    private readonly path: string,
    private readonly fileMode: number,
    private readonly isDefaultPath: boolean,
  ) {}

  /** Undefined if this location cannot be used for now. */
  attempt<Value>(work: (connection: Connection) => Value): { value: Value } | undefined {
    if (this.fault !== undefined && performance.now() < this.retryAt) return undefined;
    for (let replaced = false; ; replaced = true) {
      let connection: Connection | undefined;
      try {
        if (this.connection?.isInPlace === false) this.close();
        connection = this.connection ??= new Connection(this.path, this.fileMode);
        this.clearFault();
        return { value: work(connection) };
      } catch (error) {
        const code = codeOf(error);
        if (connection && !code.startsWith('SQLITE_')) throw error;
        this.close();
        const damaged = /^SQLITE_(CORRUPT|NOTADB|ERROR|CONSTRAINT|MISMATCH)/.test(code);
        if (damaged && !replaced && removeCache(this.path, this.isDefaultPath)) continue;
        this.fault = (error as Error).message;
        this.retryAt = performance.now() + RETRY_MS;
        return undefined;
      }
    }
  }

  clearFault(): void {
    this.fault = undefined;
  }

  close(): void {
    this.connection?.close();
    this.connection = undefined;
  }
}
