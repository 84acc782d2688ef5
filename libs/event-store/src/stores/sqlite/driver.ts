import { createRequire } from 'node:module';
import type Driver from 'better-sqlite3';
import { StoreError } from '../../store-error.js';

/**
 * No one release of better-sqlite3 runs everywhere: 13 crashes on Node.js 20, and 12 aborts in
 * garbage collection from Node.js 24.19 on. Everything must use this one copy, because two in a
 * process would drop each other's file locks.
 */
const PACKAGE =
  Number.parseInt(process.versions.node) >= 24 ? 'better-sqlite3-13' : 'better-sqlite3';

export const Sqlite = createRequire(import.meta.url)(PACKAGE) as typeof Driver;

/** The native part is missing after `--ignore-scripts`, and unfit after a change of Node.js. */
export function checkDriver(): void {
  try {
    new Sqlite(':memory:').close();
  } catch (cause) {
    throw new StoreError(
      `SQLite's native module does not load in Node.js ${process.version}: it was built for ` +
        `another version, or not at all. Install Domainset again, or run "npm rebuild ${PACKAGE}" ` +
        'where it is installed.',
      { cause },
    );
  }
}
