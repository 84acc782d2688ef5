import { realpathSync, statSync } from 'node:fs';
import type { Database, Statement } from 'better-sqlite3';
import { usesWal } from './format.js';

/**
 * Notices when a store's files are deleted, moved or replaced. SQLite does not: it goes on
 * committing to files that no path leads to.
 */
export class FileGuard {
  private readonly file: string | undefined;
  private sidecars: readonly (readonly [path: string, identity: string | undefined])[] = [];
  /** Changes whenever another connection commits. */
  private readonly dataVersion: Statement<[], number>;
  private confirmedVersion: number | undefined;

  constructor(
    private readonly database: Database,
    private readonly path: string,
  ) {
    this.dataVersion = database.prepare<[], number>('PRAGMA data_version').pluck();
    // This first read also makes SQLite open the -wal and -shm files.
    this.confirmedVersion = this.dataVersion.get();
    this.file = identityOf(path);
    this.rememberSidecars();
  }

  get fileInPlace(): boolean {
    return identityOf(this.path) === this.file;
  }

  get allInPlace(): boolean {
    return this.fileInPlace && this.sidecars.every(([name, was]) => identityOf(name) === was);
  }

  /** Whether everything done so far went to the files that the path leads to. */
  confirm(): boolean {
    const version = this.dataVersion.get();
    if (!this.allInPlace) return false;
    this.confirmedVersion = version;
    this.rememberSidecars();
    return true;
  }

  /**
   * Checkpoints the WAL into its database file, wherever that is now, so that a moved file is
   * complete and a replacement does not inherit its pages. If another process has committed since
   * the last confirmation, the WAL may already belong to the replacement, and is left alone.
   */
  checkpointWal(): void {
    try {
      if (this.dataVersion.get() !== this.confirmedVersion) return;
      this.database.pragma('wal_checkpoint(TRUNCATE)');
    } catch {
      // The caller reports the displaced file, which is the cause of this failure too.
    }
  }

  /** A new or copied store has no WAL until it is first written, so this is tried again later. */
  private rememberSidecars(): void {
    if (this.sidecars.length > 0 || !usesWal(this.database)) return;
    const real = realpathSync(this.path);
    this.sidecars = [`${real}-wal`, `${real}-shm`].map((name) => [name, identityOf(name)]);
  }
}

function identityOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats && `${stats.dev}:${stats.ino}`;
  } catch {
    // A path that can no longer be followed leads to no file.
    return undefined;
  }
}
