import { closeSync, mkdirSync, openSync, readSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Database, Statement, Transaction } from 'better-sqlite3';
import { codeOf, openSqlite } from '@domainset/event-store';

export const IN_MEMORY = ':memory:';
/** A private file that SQLite removes by itself. */
export const TEMPORARY = '';

/** Marks the file as a Domainset cache ("DSCA"), so that no other file is ever replaced. */
const APPLICATION_ID = 0x44534341;
const APPLICATION_ID_OFFSET = 68;
/** Twice the default, since snapshots run to megabytes. */
const PAGE_BYTES = 8192;
const LOCK_WAIT_MS = 2_000;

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
  /** For more rows than should be in memory at once. */
  each<Row>(sql: string, ...values: unknown[]): Iterable<Row>;
}

export type Mode = 'deferred' | 'immediate';

export class Connection implements Sql {
  private readonly database: Database;
  private readonly statements = new Map<string, Statement>();
  private readonly transaction: Transaction<(work: () => unknown) => unknown>;
  private readonly inode: number | undefined;

  constructor(
    private readonly path: string,
    fileMode: number,
  ) {
    if (isFile(path)) createIfMissing(path, fileMode);
    this.inode = inodeOf(path);
    this.database = openSqlite(path, { timeout: LOCK_WAIT_MS });
    try {
      claim(this.database, path);
    } catch (error) {
      this.database.close();
      throw error;
    }
    this.transaction = this.database.transaction((work) => work());
  }

  /** False once the file has been deleted or replaced. */
  get isInPlace(): boolean {
    return inodeOf(this.path) === this.inode;
  }

  /** The version is checked every time, since another release may be using the file too. */
  transact<Value>(schema: Schema, mode: Mode, work: (sql: Sql) => Value): Value {
    const ifReady = (): [Value] | undefined => (this.has(schema) ? [work(this)] : undefined);
    const done = this.transaction[mode](ifReady) as ReturnType<typeof ifReady>;
    if (done) return done[0];
    return this.transaction.immediate(() => {
      this.create(schema);
      return work(this);
    }) as Value;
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

  each<Row>(sql: string, ...values: unknown[]): Iterable<Row> {
    return this.prepared(sql).iterate(...values) as Iterable<Row>;
  }

  close(): void {
    this.database.close();
  }

  private prepared(sql: string): Statement {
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

/** Deletes a damaged cache, known by its path or application id. False for any other file. */
export function removeCache(path: string, isDefaultPath: boolean): boolean {
  try {
    if (!isFile(path) || !(isDefaultPath || hasMark(path))) return false;
    for (const suffix of ['-wal', '-shm', '']) rmSync(path + suffix, { force: true });
    return true;
  } catch {
    return false;
  }
}

function claim(database: Database, path: string): void {
  const isOurs = (): boolean =>
    database.pragma('application_id', { simple: true }) === APPLICATION_ID;
  if (!isOurs()) {
    database.pragma(`page_size = ${PAGE_BYTES}`);
    const initialise = database.transaction(() => {
      if (isOurs()) return;
      if (database.prepare('SELECT 1 FROM sqlite_schema').get() !== undefined) {
        throw new Error('it holds another database');
      }
      // SQLite takes a file of one byte, or another program's database with no tables yet, as new.
      if (isFile(path) && statSync(path).size > 0) {
        throw Object.assign(new Error('it is not a cache'), { code: 'SQLITE_NOTADB' });
      }
      // A deleted cache leaves its WAL index behind, and a process may still have that mapped.
      if (isFile(path)) rmSync(`${path}-shm`, { force: true });
      database.pragma(`application_id = ${APPLICATION_ID}`);
      database.exec('CREATE TABLE schemas (name TEXT PRIMARY KEY, version INTEGER NOT NULL)');
    });
    initialise.immediate();
  }
  database.pragma('journal_mode = WAL');
  // A power cut may lose the last rows, together with the checkpoint that claims them.
  database.pragma('synchronous = NORMAL');
}

function createIfMissing(path: string, mode: number): void {
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(path, '', { flag: 'wx', mode });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

function hasMark(path: string): boolean {
  const mark = Buffer.alloc(4);
  const file = openSync(path, 'r');
  try {
    readSync(file, mark, 0, mark.length, APPLICATION_ID_OFFSET);
  } finally {
    closeSync(file);
  }
  return mark.readUInt32BE() === APPLICATION_ID;
}

function isFile(path: string): boolean {
  return path !== IN_MEMORY && path !== TEMPORARY;
}

function inodeOf(path: string): number | undefined {
  return isFile(path) ? statSync(path, { throwIfNoEntry: false })?.ino : undefined;
}
