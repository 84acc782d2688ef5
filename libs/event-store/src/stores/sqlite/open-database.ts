import { existsSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Database } from 'better-sqlite3';
import { openSqlite } from './driver.js';
import { codeOf } from './failures.js';
import { identify, initialise, notAStore } from './format.js';

const SMALLEST_DATABASE_BYTES = 512;
/** Twice the default: a large append takes a quarter less time, and a small one no more. */
const PAGE_BYTES = 8192;
const NEW_STORE_BYTES = 3 * PAGE_BYTES;
/** After a burst, the WAL shrinks back to this. */
const WAL_KEPT_BYTES = 64 * 1024 * 1024;

/**
 * Opens a store's file, or gives undefined if there is no store yet and none is to be created.
 * Only SQLite may open the file: closing any other descriptor of it drops this process's locks.
 */
export function openDatabase(path: string, create: boolean): Database | undefined {
  const file = existsSync(path) ? checkFile(path) : prepareMissing(path, create);
  if (file === undefined) return undefined;
  // The caller waits for locks, since SQLite's own wait would block the event loop.
  const database = openSqlite(file, { timeout: 0, fileMustExist: !create });
  try {
    database.pragma(`page_size = ${PAGE_BYTES}`);
    const blank = identify(database, path) === 'blank';
    if (blank && !create) {
      database.close();
      return undefined;
    }
    database.pragma('synchronous = FULL');
    // On macOS a plain fsync stops at the drive's cache.
    database.pragma('fullfsync = ON');
    database.pragma(`journal_size_limit = ${WAL_KEPT_BYTES}`);
    if (blank) initialise(database, path);
    if (create) useWal(database);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

function prepareMissing(path: string, create: boolean): string | undefined {
  if (create) {
    mkdirSync(dirname(path), { recursive: true });
    return path;
  }
  // A path that leads through a file, or a folder closed to this user, is not an empty log.
  try {
    statSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
  return checkFile(path);
}

/** Refuses files that opening for writing would damage. Returns the real path. */
function checkFile(path: string): string {
  const file = realpathSync(path);
  const stats = statSync(file);
  if (!stats.isFile()) throw notAStore(path, stats.isDirectory() ? 'a folder' : 'a device or pipe');
  // SQLite takes a file of one byte for an empty database.
  if (stats.size > 0 && stats.size < SMALLEST_DATABASE_BYTES) {
    throw notAStore(path, 'not a SQLite database');
  }
  // Opening for writing would also apply a leftover journal, even to another program's database.
  if (stats.size > 0 && (existsSync(`${file}-wal`) || existsSync(`${file}-journal`))) {
    identifyReadOnly(file, path, stats.size);
  }
  return file;
}

function identifyReadOnly(file: string, path: string, size: number): void {
  const database = openSqlite(file, { timeout: 0, readonly: true });
  try {
    identify(database, path);
  } catch (error) {
    if (codeOf(error) !== 'SQLITE_READONLY_ROLLBACK') throw error;
    // A store has a rollback journal only if its creation was interrupted.
    if (size > NEW_STORE_BYTES) throw notAStore(path, 'a database with an unfinished transaction');
  } finally {
    database.close();
  }
}

function useWal(database: Database): void {
  try {
    database.pragma('journal_mode = WAL');
  } catch (error) {
    // A read-only copy can still be read, and the first append will say why it cannot be written.
    if (!codeOf(error).startsWith('SQLITE_READONLY')) throw error;
  }
}
