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

let driver: typeof Driver | undefined;

export function openSqlite(path: string, options?: Driver.Options): Driver.Database {
  return new (loadDriver())(path, options);
}

/** The native module is missing after `--ignore-scripts`, and may not load in another Node.js. */
export function loadDriver(): typeof Driver {
  if (driver) return driver;
  try {
    const Loaded = createRequire(import.meta.url)(PACKAGE) as typeof Driver;
    // The first database loads the native part.
    new Loaded(':memory:').close();
    return (driver = Loaded);
  } catch (cause) {
    throw new StoreError(
      `SQLite's native module does not load in Node.js ${process.version}: it was built for ` +
        'another version, or not at all. Install Domainset again with this Node.js, and allow ' +
        'its install scripts and optional dependencies.',
      { cause },
    );
  }
}
