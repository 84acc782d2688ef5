import { StoreError } from '../../store-error.js';
import { notAStore } from './format.js';

const RESTORE = 'Keep a copy of it, and restore a backup into a new file with "domainset restore".';

/** What happened and what to do, by SQLite's or the system's error code. The first match counts. */
const EXPLANATIONS: readonly (readonly [RegExp, string, string])[] = [
  [/^(SQLITE_FULL|ENOSPC|EDQUOT)/, 'is on a full disk', 'Free some space and try again.'],
  [
    /^SQLITE_IOERR_(WRITE|SHMSIZE)/,
    'could not be written',
    'Its disk may be full, over a quota or failing. Free some space and try again.',
  ],
  [
    /^(SQLITE_(READONLY|CANTOPEN|PERM)|EACCES|EPERM|EROFS)/,
    'is read-only or closed to this user',
    'Allow reading and writing of the file, its folder, and its -wal and -shm files if it has any.',
  ],
  [/^(ENOTDIR|EEXIST)/, 'has a file in its path where a folder should be', 'Correct the path.'],
  [/^SQLITE_(CORRUPT|ERROR)/, 'is damaged', RESTORE],
  [
    /^SQLITE_(BUSY|PROTOCOL)/,
    'stayed locked by another process',
    'End the transaction that holds it, such as one in a sqlite3 shell, and try again.',
  ],
  [/^(SQLITE_|E[A-Z]+$)/, 'could not be used', 'Check its path and its disk, and try again.'],
];

export function codeOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'code' in error ? String(error.code) : '';
}

export function isLockedOut(error: unknown): boolean {
  return /^SQLITE_(BUSY|PROTOCOL)/.test(codeOf(error));
}

/** Turns a failure of SQLite or of the file system into a StoreError. Others pass through. */
export function toStoreError(error: unknown, path: string): unknown {
  if (error instanceof StoreError) return error;
  const code = codeOf(error);
  if (code === 'SQLITE_NOTADB') return notAStore(path, 'not a SQLite database');
  const explanation = EXPLANATIONS.find(([codes]) => codes.test(code));
  if (explanation === undefined) return error;
  const [, fault, remedy] = explanation;
  return new StoreError(`The store ${path} ${fault} (${code}). ${remedy}`, { cause: error });
}
