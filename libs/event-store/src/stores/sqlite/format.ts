import { rmSync } from 'node:fs';
import type { Database } from 'better-sqlite3';
import { FORMAT_VERSION } from '../../envelope.js';
import { StoreError } from '../../store-error.js';

/** "DSET" in ASCII. */
const APPLICATION_ID = 0x44534554;

const SCHEMA = `CREATE TABLE events (
  position INTEGER PRIMARY KEY, -- commit order, over all streams
  stream   TEXT    NOT NULL,    -- a host's name, or _access
  revision INTEGER NOT NULL,    -- from 0, within the stream
  body     TEXT    NOT NULL,    -- the event, as canonical JSON (RFC 8785)
  hash     TEXT    NOT NULL,    -- SHA-256, chained to the stream's previous event
  UNIQUE (stream, revision)
) STRICT`;

// Made by the first recording. Releases that do not know it leave it alone, so the format stays 1.
const RECORDINGS = `CREATE TABLE IF NOT EXISTS recordings (
  stream   TEXT    NOT NULL,    -- a host's name, a slash, and pictures, incidents or evidence
  revision INTEGER NOT NULL,    -- within the stream, whose old end may have been dropped
  body     TEXT    NOT NULL,
  hash     TEXT    NOT NULL,
  UNIQUE (stream, revision)
) STRICT`;

// One statement, so that another process cannot create the store between two of the answers.
const IDENTIFY = `SELECT application_id AS application, user_version AS version,
  (SELECT count(*) FROM sqlite_schema) AS objects FROM pragma_application_id, pragma_user_version`;

interface Identity {
  readonly application: number;
  readonly version: number;
  readonly objects: number;
}

/** Distinguishes a store from an empty database, and refuses anything else. Writes nothing. */
export function identify(database: Database, path: string): 'store' | 'blank' {
  const { application, version, objects } = database.prepare(IDENTIFY).get() as Identity;
  if (application === 0 && version === 0 && objects === 0) return 'blank';
  if (application !== APPLICATION_ID) throw notAStore(path, "another program's SQLite database");
  if (version > FORMAT_VERSION) {
    throw new StoreError(
      `The store ${path} has format ${version}, and this release reads up to format ` +
        `${FORMAT_VERSION}. It was left untouched. Upgrade Domainset to use it.`,
    );
  }
  return 'store';
}

/** Makes a blank database a store, unless another process gets there first. */
export function initialise(database: Database, path: string): void {
  const create = database.transaction(() => {
    if (identify(database, path) === 'store') return;
    // A deleted store leaves its WAL index behind, and a process may still have that mapped.
    if (!usesWal(database)) rmSync(`${database.name}-shm`, { force: true });
    database.exec(SCHEMA);
    database.pragma(`application_id = ${APPLICATION_ID}`);
    raiseFormat(database);
  });
  create.immediate();
}

/** Part of every write, so that an older release refuses the whole file before it touches it. */
export function raiseFormat(database: Database): void {
  const version = database.pragma('user_version', { simple: true }) as number;
  if (version < FORMAT_VERSION) database.pragma(`user_version = ${FORMAT_VERSION}`);
}

export function hasRecordings(database: Database): boolean {
  return (
    database.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'recordings'").get() !== undefined
  );
}

export function addRecordings(database: Database): Database {
  return database.exec(RECORDINGS);
}

export function usesWal(database: Database): boolean {
  return database.pragma('journal_mode', { simple: true }) === 'wal';
}

export function notAStore(path: string, what: string): StoreError {
  return new StoreError(
    `${path} is not a Domainset store: it is ${what}. It was left untouched. ` +
      'Name a store file, or a new one, with --store or DOMAINSET_STORE.',
  );
}
