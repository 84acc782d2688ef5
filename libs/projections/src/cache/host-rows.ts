import { type Link, type Logged, STREAM_START } from '@domainset/event-store';
import type { Cache, Schema, Sql } from './cache.js';

/** Rows derived from each host's events. Every table has a `host` column. */
export interface Projection<Item = Logged> extends Schema {
  /** Runs in the transaction that moves the host's checkpoint past these events. */
  apply(sql: Sql, host: string, events: readonly Item[]): void;
}

/** A host, up to a revision. The hash shows whether rows are current, without reading the store. */
export interface Head {
  readonly host: string;
  readonly revision: number;
  readonly hash?: string;
}

export interface Reading<Value> {
  readonly value: Value;
  readonly checkpoint: Link;
}

/** One projection's rows for one host, with their checkpoint. */
export class HostRows<Item extends Link> {
  private readonly schema: Schema;

  constructor(
    private readonly cache: Cache,
    private readonly projection: Projection<Item>,
    private readonly host: string,
  ) {
    this.schema = schemaOf(projection);
  }

  checkpoint(): Link {
    return this.cache.read(this.schema, (sql) => checkpointIn(sql, this.projection, this.host));
  }

  readFrom<Value>(
    least: Link,
    reader: (sql: Sql, reach: number) => Value,
  ): Reading<Value> | undefined {
    return this.cache.read(this.schema, (sql) => {
      const checkpoint = checkpointIn(sql, this.projection, this.host);
      if (checkpoint.revision < least.revision) return undefined;
      return { value: reader(sql, checkpoint.revision), checkpoint };
    });
  }

  /** Skips what another process has applied meanwhile. False if the earlier rows are gone. */
  apply(after: Link, events: readonly Item[]): boolean {
    return this.cache.write(this.schema, (sql) => {
      const { revision, hash } = checkpointIn(sql, this.projection, this.host);
      const applied = revision - after.revision;
      const last = events.at(-1);
      if (!last || applied >= events.length) return true;
      if ((applied === 0 ? after : events[applied - 1])?.hash !== hash) return false;
      // Rows that have lost their checkpoint would be counted twice.
      if (revision < 0) this.eraseIn(sql);
      this.projection.apply(sql, this.host, events.slice(applied));
      const values = [this.host, last.revision, last.hash];
      sql.run(`REPLACE INTO ${this.projection.name}_checkpoints VALUES (?, ?, ?)`, ...values);
      return true;
    });
  }

  erase(): void {
    this.cache.write(this.schema, (sql) => this.eraseIn(sql));
  }

  private eraseIn(sql: Sql): void {
    for (const table of Object.keys(this.schema.tables)) {
      sql.run(`DELETE FROM ${table} WHERE host = ?`, this.host);
    }
  }
}

export function schemaOf({ name, version, tables }: Schema): Schema {
  const columns = '(host TEXT PRIMARY KEY, revision INTEGER NOT NULL, hash TEXT NOT NULL)';
  return { name, version, tables: { ...tables, [`${name}_checkpoints`]: columns } };
}

export function isUpToDate(sql: Sql, projection: Schema, { host, hash }: Head): boolean {
  return checkpointIn(sql, projection, host).hash === hash;
}

export function checkpointIn(sql: Sql, { name }: Schema, host: string): Link {
  const query = `SELECT revision, hash FROM ${name}_checkpoints WHERE host = ?`;
  return sql.get<Link>(query, host) ?? STREAM_START;
}
