import { createReadStream } from 'node:fs';
import { type EventStore, isOnChain, type Link } from '@domainset/event-store';
import { ChainEnds, endsBefore, holds } from '../recording/archive.js';
import { BackupError, readBackup } from './backup-file.js';
import type { Heads } from './check-backup.js';

export async function isBackupOrBlank(path: string): Promise<boolean> {
  const pages = readBackup(createReadStream(path));
  try {
    await pages.next();
    return true;
  } catch (error) {
    if (error instanceof BackupError) return false;
    throw error;
  } finally {
    await pages.return(undefined);
  }
}

/** Describes any history that the file holds and the new backup, up to `saved`, lacks. */
export async function historyOnlyIn(
  path: string,
  store: EventStore,
  saved: Heads,
  savedChains: ChainEnds,
): Promise<string | undefined> {
  const heads = new Map<string, Link>();
  const ends = new ChainEnds();
  try {
    for await (const records of readBackup(createReadStream(path), { ends })) {
      for (const { stream, revision, hash } of records) {
        if (revision >= (heads.get(stream)?.revision ?? 0)) heads.set(stream, { revision, hash });
      }
    }
  } catch (error) {
    if (!(error instanceof BackupError)) throw error;
    return `something at line ${error.line} that cannot be read, and so cannot be compared`;
  }
  for (const [stream, head] of heads) {
    const last = saved.get(stream)?.revision ?? -1;
    if (last < head.revision) {
      return `revisions ${last + 1} to ${head.revision} of ${stream}, which this backup lacks`;
    }
    if (!(await isOnChain(store, stream, head))) return `another history of ${stream}`;
  }
  for (const [stream, end] of ends) {
    const isKept =
      savedChains.hasExpired(end) ||
      (!endsBefore(savedChains.get(stream), end) && (await holds(store, end)));
    if (!isKept) return `entries of ${stream} that this backup lacks`;
  }
  return undefined;
}
