import { mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';

export const IN_MEMORY = ':memory:';

/** Marks the file as a Domainset cache ("DSCA"), so that no other file is ever replaced. */
const APPLICATION_ID = 0x44534341;
const LOCK_WAIT_MS = 2_000;
const MOST_ATTEMPTS = 3;

/** A group of tables. When its version changes they are dropped and filled again. */
export interface Schema {
  readonly name: string;
  readonly version: number;
  /** The column list of each table, by table name. */
  readonly tables: Readonly<Record<string, string>>;
}

/** Statements against the cache, prepared once each. */
export interface Sql {
  run(sql: string, ...values: unknown[]): void;
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- SQL has no types
  get<Row>(sql: string, ...values: unknown[]): Row | undefined;
  all<Row>(sql: string, ...values: unknown[]): Row[];
}

/**
 * The local file that holds projections and snapshots. Nothing in it is the only copy, so it
 * never fails a caller: a damaged file is replaced, and one that cannot be used is done without.
 * Its content may therefore vanish between any two calls.
 */
export class Cache {
  private connection?: Connection;

  constructor(private path: string) {}

  read<Value>(schema: Schema, work: (sql: Sql) => Value): Value {
    return this.transact(schema, 'deferred', work);
  }

  write<Value>(schema: Schema, work: (sql: Sql) => Value): Value {
    return this.transact(schema, 'immediate', work);
  }

  /** Empties the cache in place, so that other processes that have it open see that too. */
  clear(): void {
    this.write({ name: 'none', version: 0, tables: {} }, (sql) => {
      const tables = sql.all<{ name: string }>(
        "SELECT name FROM sqlite_schema WHERE type = 'table' AND name != 'schemas'",
      );
      for (const { name } of tables) sql.run(`DELETE FROM "${name}"`);
    });
  }

  close(): void {
    this.connection?.close();
    this.connection = undefined;
  }

  private transact<Value>(schema: Schema, mode: Mode, work: (sql: Sql) => Value): Value {
    for (let attempt = 1; ; attempt++) {
      try {
        this.connection ??= new Connection(this.path);
        return this.connection.transact(schema, mode, work);
      } catch (error) {
        const code = codeOf(error);
        const ofTheFile = code.startsWith('SQLITE_') || this.connection === undefined;
        if (!ofTheFile || attempt === MOST_ATTEMPTS) throw error;
        this.close();
        const damaged = /^SQLITE_(CORRUPT|NOTADB|ERROR)/.test(code);
        if (!(damaged && attempt === 1 && removeDatabase(this.path))) this.path = IN_MEMORY;
      }
    }
  }
}

type Mode = 'deferred' | 'immediate';

class Connection implements Sql {
  private readonly database: Database.Database;
  private readonly statements = new Map<string, Database.Statement>();
  private readonly ready = new Set<string>();
  private readonly transaction: Database.Transaction<(work: (sql: Sql) => unknown) => unknown>;

  constructor(path: string) {
    if (path !== IN_MEMORY) mkdirSync(dirname(path), { recursive: true });
    this.database = new Database(path, { timeout: LOCK_WAIT_MS });
    try {
      claim(this.database);
    } catch (error) {
      this.database.close();
      throw error;
    }
    this.transaction = this.database.transaction((work) => work(this));
  }

  transact<Value>(schema: Schema, mode: Mode, work: (sql: Sql) => Value): Value {
    if (!this.ready.has(schema.name)) {
      if (!this.has(schema)) this.transaction.immediate(() => this.create(schema));
      this.ready.add(schema.name);
    }
    return this.transaction[mode](work) as Value;
  }

  run(sql: string, ...values: unknown[]): void {
    this.prepared(sql).run(...values);
  }

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- SQL has no types
  get<Row>(sql: string, ...values: unknown[]): Row | undefined {
    return this.prepared(sql).get(...values) as Row | undefined;
  }

  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.prepared(sql).all(...values) as Row[];
  }

  close(): void {
    this.database.close();
  }

  private prepared(sql: string): Database.Statement {
    const statement = this.statements.get(sql) ?? this.database.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  private has({ name, version }: Schema): boolean {
    const query = 'SELECT 1 FROM schemas WHERE name = ? AND version = ?';
    return this.get(query, name, version) !== undefined;
  }

  private create(schema: Schema): void {
    if (this.has(schema)) return;
    for (const [table, columns] of Object.entries(schema.tables)) {
      this.database.exec(`DROP TABLE IF EXISTS ${table}; CREATE TABLE ${table} ${columns}`);
    }
    this.run('REPLACE INTO schemas VALUES (?, ?)', schema.name, schema.version);
  }
}

function claim(database: Database.Database): void {
  const isOurs = (): boolean =>
    database.pragma('application_id', { simple: true }) === APPLICATION_ID;
  if (!isOurs()) {
    const initialise = database.transaction(() => {
      if (isOurs()) return;
      if (database.prepare('SELECT 1 FROM sqlite_schema').get() !== undefined) {
        throw new Error('The cache path holds another database.');
      }
      database.pragma(`application_id = ${APPLICATION_ID}`);
      database.exec('CREATE TABLE schemas (name TEXT PRIMARY KEY, version INTEGER NOT NULL)');
    });
    initialise.immediate();
  }
  database.pragma('journal_mode = WAL');
  // A power cut may lose the last rows, together with the checkpoint that claims them.
  database.pragma('synchronous = NORMAL');
}

function removeDatabase(path: string): boolean {
  if (path === IN_MEMORY) return false;
  try {
    for (const suffix of ['', '-wal', '-shm']) rmSync(path + suffix, { force: true });
    return true;
  } catch {
    return false;
  }
}

function codeOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'code' in error ? String(error.code) : '';
}
