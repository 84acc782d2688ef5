import { RefusalError } from '@domainset/domain';
import {
  DamagedStreamError,
  type EventStore,
  eventsAfter,
  isOnChain,
  type Link,
  type Logged,
  STREAM_START,
} from '@domainset/event-store';
import { breathe } from '../breathe.js';
import type { Cache, Schema, Sql } from './cache.js';

/** Rows derived from each host's events. Every table has a `host` column. */
export interface Projection extends Schema {
  /** Runs in the transaction that moves the host's checkpoint past these events. */
  apply(sql: Sql, host: string, events: readonly Logged[]): void;
}

export type OnRevision = (revision: number) => void;

/** A host, up to a revision. With that event's hash, rows can be found level without the store. */
export interface Head {
  readonly host: string;
  readonly revision: number;
  readonly hash?: string;
}

interface Reading<Value> {
  readonly value: Value;
  readonly checkpoint: Link;
}

interface Watch {
  /** It counts all hosts' events. */
  readonly onEvents?: (done: number) => void;
  /** With this, a host whose log is damaged is passed over. */
  readonly onDamage?: (host: string) => void;
}

/** The cache can be emptied under a reader, which then starts again. */
const MOST_ATTEMPTS = 5;

/** Brings projections up to date on demand, a host at a time, so that writers never pay for them. */
export class Projector {
  constructor(
    private readonly store: EventStore,
    private readonly cache: Cache,
  ) {}

  /**
   * Reads rows that reflect every event of the host acknowledged before the call, or at least
   * those up to revision `to`. The reader is told the last revision that they reflect.
   */
  async read<Value>(
    projection: Projection,
    host: string,
    reader: (sql: Sql, reach: number) => Value,
    onRevision?: OnRevision,
    to?: number,
  ): Promise<Value> {
    const rows = new HostRows(this.cache, projection, host);
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      const reached = await this.catchUp(rows, onRevision, to);
      const answer = reached && rows.readFrom(reached, reader);
      if (!answer) continue;
      // Whoever moved the checkpoint on meanwhile may have been reading another log.
      const { value, checkpoint } = answer;
      if (checkpoint.hash === reached.hash) return value;
      if (await isOnChain(this.store, host, checkpoint)) return value;
    }
    throw new RefusalError(
      'EAGAIN',
      `The cache for ${host} keeps being emptied. Give each store a cache of its own, and try again.`,
    );
  }

  /** Reads the rows as far as they reach, and writes none. Undefined if they are another log's. */
  async peek<Value>(
    projection: Projection,
    host: string,
    reader: (sql: Sql) => Value,
  ): Promise<Reading<Value> | undefined> {
    const found = new HostRows(this.cache, projection, host).readFrom(STREAM_START, reader);
    return found && (await isOnChain(this.store, host, found.checkpoint)) ? found : undefined;
  }

  /** The same as `read` for many hosts. Those that are level already share one transaction. */
  async readEach<Value>(
    projection: Projection,
    heads: readonly Head[],
    reader: (sql: Sql, host: string) => Value,
    { onEvents, onDamage }: Watch = {},
  ): Promise<Map<string, Value>> {
    const values = this.cache.read(schemaOf(projection), (sql) => {
      const isLevel = ({ host, hash }: Head): boolean =>
        checkpointIn(sql, projection, host).hash === hash;
      return new Map(heads.filter(isLevel).map(({ host }) => [host, reader(sql, host)]));
    });
    let done = 0;
    for (const { host, revision } of heads) {
      if (!values.has(host)) {
        const onRevision = (each: number): void => onEvents?.(done + each + 1);
        try {
          const ofHost = (sql: Sql): Value => reader(sql, host);
          values.set(host, await this.read(projection, host, ofHost, onRevision, revision));
        } catch (error) {
          if (!onDamage || !(error instanceof DamagedStreamError)) throw error;
          onDamage(host);
        }
        await breathe();
      }
      done += revision + 1;
    }
    return values;
  }

  async catchUpAll(projection: Projection, heads: readonly Head[], watch?: Watch): Promise<void> {
    await this.readEach(projection, heads, () => undefined, watch);
  }

  private async catchUp(
    rows: HostRows,
    onRevision?: OnRevision,
    to?: number,
  ): Promise<Link | undefined> {
    let link = rows.checkpoint();
    if (!(await isOnChain(this.store, rows.host, link))) {
      rows.erase();
      link = STREAM_START;
    }
    for await (const events of eventsAfter(this.store, rows.host, link, to)) {
      if (!rows.apply(link, events)) return undefined;
      link = events.at(-1) ?? link;
      onRevision?.(link.revision);
    }
    return link;
  }
}

/** One projection's rows for one host, with their checkpoint. */
class HostRows {
  private readonly schema: Schema;

  constructor(
    private readonly cache: Cache,
    private readonly projection: Projection,
    readonly host: string,
  ) {
    this.schema = schemaOf(projection);
  }

  checkpoint(): Link {
    return this.cache.read(this.schema, (sql) => this.checkpointIn(sql));
  }

  readFrom<Value>(
    least: Link,
    reader: (sql: Sql, reach: number) => Value,
  ): Reading<Value> | undefined {
    return this.cache.read(this.schema, (sql) => {
      const checkpoint = this.checkpointIn(sql);
      if (checkpoint.revision < least.revision) return undefined;
      return { value: reader(sql, checkpoint.revision), checkpoint };
    });
  }

  /** Skips what another process has applied meanwhile. False if the earlier rows are gone. */
  apply(after: Link, events: readonly Logged[]): boolean {
    return this.cache.write(this.schema, (sql) => {
      const { revision, hash } = this.checkpointIn(sql);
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

  private checkpointIn(sql: Sql): Link {
    return checkpointIn(sql, this.projection, this.host);
  }
}

function schemaOf({ name, version, tables }: Projection): Schema {
  const columns = '(host TEXT PRIMARY KEY, revision INTEGER NOT NULL, hash TEXT NOT NULL)';
  return { name, version, tables: { ...tables, [`${name}_checkpoints`]: columns } };
}

function checkpointIn(sql: Sql, { name }: Projection, host: string): Link {
  const query = `SELECT revision, hash FROM ${name}_checkpoints WHERE host = ?`;
  return sql.get<Link>(query, host) ?? STREAM_START;
}
