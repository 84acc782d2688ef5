import { randomBytes } from 'node:crypto';
import { existsSync, realpathSync, statSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { RefusalError } from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { type BackupOptions, type BackupSummary, writeLog } from './backup.js';
import { historyOnlyIn, isBackupOrBlank } from './earlier-backup.js';

/** A backup holds every tenant's records, and tokens' hashes. */
const OWNER_ONLY = 0o600;
const STORE_SUFFIXES = ['', '-wal', '-shm', '-journal', '.cache', '.cache-wal', '.cache-shm'];

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^(ENOENT|ENOTDIR)$/, 'its folder does not exist. Check the path.'],
  [/^(EACCES|EPERM|EROFS)$/, 'it or its folder is read-only or closed to this user. Pick another.'],
  [/^(ENOSPC|EDQUOT|EFBIG)$/, 'there is no room for it. Free some space and try again.'],
];

export interface BackupFileOptions extends BackupOptions {
  /** Replace an earlier backup even if it holds history that this one does not. */
  readonly force?: boolean;
}

/** Renames the file into place once it is whole and durable, and only if no history is lost. */
export async function backUpToFile(
  store: EventStore,
  file: string,
  options: BackupFileOptions = {},
): Promise<BackupSummary> {
  try {
    const target = realPathOf(file);
    await refuseToReplace(target, file, store);
    return await replaceAtomically(target, async (write) => {
      const { heads, chains, ...summary } = await writeLog(store, write, options);
      // Compare only now, since a backup that began later may have written the target meanwhile.
      const lost =
        !options.force && existsSync(target) && (await historyOnlyIn(target, store, heads, chains));
      if (!lost) return summary;
      const remedy = 'Name a new file, or add --force to lose that.';
      throw new RefusalError('EEXIST', `${file} holds ${lost}. It was left as it is. ${remedy}`);
    });
  } catch (error) {
    const { syscall, code = '' } = error as NodeJS.ErrnoException;
    if (syscall === undefined) throw error;
    const cause = CAUSES.find(([codes]) => codes.test(code))?.[1];
    const message = `Cannot write ${file}: ${cause ?? `${code}. Check its path and its disk.`}`;
    throw new RefusalError('EIO', message, { cause: error });
  }
}

async function refuseToReplace(target: string, file: string, store: EventStore): Promise<void> {
  const refusal = (what: string, remedy = 'Name a new file.'): RefusalError =>
    new RefusalError('EEXIST', `${file} is ${what}, and was left as it is. ${remedy}`);
  const storeFile = existsSync(store.label) ? realpathSync(store.label) : undefined;
  if (storeFile !== undefined && STORE_SUFFIXES.some((end) => target === storeFile + end)) {
    throw refusal('part of the store');
  }
  const stats = statSync(target, { throwIfNoEntry: false });
  if (stats === undefined) return;
  if (stats.isDirectory()) throw refusal('a folder', 'Name a file in it.');
  if (!stats.isFile()) throw refusal('a device or pipe', 'For standard output, give "-".');
  // Merely reading the store through a hard link would drop this process's locks on it.
  const own = storeFile === undefined ? undefined : statSync(storeFile);
  if (own?.dev === stats.dev && own.ino === stats.ino) throw refusal('part of the store');
  if (!(await isBackupOrBlank(target))) throw refusal('not an earlier backup');
}

async function replaceAtomically<Value>(
  target: string,
  fill: (write: (text: string) => Promise<void>) => Promise<Value>,
): Promise<Value> {
  const partial = join(dirname(target), `domainset-${randomBytes(6).toString('hex')}.partial`);
  const handle = await open(partial, 'wx', OWNER_ONLY);
  try {
    const value = await fill((text) => handle.appendFile(text));
    await handle.sync();
    await rename(partial, target);
    await syncFolder(dirname(target));
    return value;
  } finally {
    await handle.close();
    await rm(partial, { force: true });
  }
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and a drop folder may be closed to reading.
  const folder = await open(path, 'r').catch(() => undefined);
  try {
    await folder?.sync();
  } finally {
    await folder?.close();
  }
}

/** Through symbolic links, so that a link to the latest backup stays a link. */
function realPathOf(path: string): string {
  if (!existsSync(path)) return join(realpathSync(dirname(path)), basename(path));
  return statSync(path).isFile() ? realpathSync(path) : path;
}
