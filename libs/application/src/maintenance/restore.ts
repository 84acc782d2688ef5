import { RefusalError } from '@domainset/domain';
import {
  ACCESS_STREAM,
  DamagedStreamError,
  eventsIn,
  type EventStore,
  isOnChain,
  type NewRecord,
  openStore,
  StoreError,
} from '@domainset/event-store';
import { countEvents, type OnProgress } from '@domainset/projections';
import { defaultStorePath } from '../common/storage.js';
import { ChainEnds } from '../recording/archive.js';
import { eventsUpTo, type Heads, replayBackup, spoolBackup } from './check-backup.js';
import { type Tracker, WITHOUT_PROGRESS } from './progress.js';
import { type RecordingsRestored, restoreRecordings } from './restore-recordings.js';
import { appendsOf, type Shared, Spool } from './spool.js';

export interface RestoreOptions {
  /** The store's address. A file is created only once the backup has passed its checks. */
  readonly store?: string;
  readonly dryRun?: boolean;
  /** The length of the input in bytes, if known, for progress. */
  readonly size?: number;
  readonly track?: Tracker;
}

export interface RestoreSummary {
  readonly store: string;
  /** Those in the backup. */
  readonly events: number;
  readonly hosts: number;
  /** The events that the store lacked. */
  readonly restored: number;
  /** Absent if the backup holds no recording. */
  readonly recordings?: RecordingsRestored;
}

/** Checks a whole backup, and then appends what the store lacks, in the backup's order. */
export async function restoreBackup(
  bytes: AsyncIterable<Uint8Array>,
  {
    store: address = defaultStorePath(),
    dryRun,
    size,
    track = WITHOUT_PROGRESS,
  }: RestoreOptions = {},
): Promise<RestoreSummary> {
  const [spool, recorded, ends] = [new Spool(), new Spool(), new ChainEnds()];
  let store: EventStore | undefined;
  try {
    const existing = (store = await openStore(address, { create: false }));
    // A store that is down is reported now, and not after minutes of checking.
    await existing.head(ACCESS_STREAM);
    const heads = await track(
      (report) =>
        spoolBackup(counted(bytes, size, report), spool, {
          ends,
          onPage: (page) => recorded.add(page),
        }),
      'bytes read',
    );
    await track((report) => replayBackup(spool, heads, report), 'events replayed');
    const shared = await track(
      (report) => compare(existing, spool, heads, report),
      'hosts compared',
    );

    const events = eventsUpTo(heads);
    const restored = events - countEvents(shared.values());
    if (!dryRun && restored > 0) {
      await existing.close();
      const target = (store = await openStore(address));
      const appends = appendsOf(spool.inOrder(), shared);
      await track((report) => appendAll(target, appends, restored, report), 'events written');
    }
    const hosts = heads.size - Number(heads.has(ACCESS_STREAM));
    const recordings = ends.size > 0 && {
      recordings: await restoreRecordings(store, recorded, ends, dryRun),
    };
    return { store: store.label, events, hosts, restored, ...recordings };
  } finally {
    await store?.close();
    spool.close();
    recorded.close();
  }
}

async function* counted(
  bytes: AsyncIterable<Uint8Array>,
  size: number | undefined,
  onProgress: OnProgress,
): AsyncGenerator<Uint8Array> {
  let read = 0;
  for await (const chunk of bytes) {
    yield chunk;
    if (size) onProgress((read += chunk.length), size);
  }
}

/** For each stream, one of the store and the backup must be a prefix of the other. */
async function compare(
  store: EventStore,
  spool: Spool,
  heads: Heads,
  onProgress: OnProgress,
): Promise<Shared> {
  const shared = new Map<string, number>();
  const refusal = (problem: string): RefusalError =>
    new RefusalError(
      'EEXIST',
      `${store.label} already has ${problem}. Nothing was written, since history is never ` +
        'overwritten. Restore into a new store.',
    );
  for (const [stream, { revision: to }] of heads) {
    let last = -1;
    try {
      for await (const page of eventsIn(store, stream, { to })) {
        const fork = page.find(({ revision, hash }) => spool.at(stream, revision)?.hash !== hash);
        if (fork) throw refusal(`another history of ${stream}, from revision ${fork.revision} on`);
        last += page.length;
      }
    } catch (error) {
      if (!(error instanceof DamagedStreamError)) throw error;
      throw refusal(`a log of ${stream} that is damaged at revision ${error.revision}`);
    }
    shared.set(stream, last);
    onProgress(shared.size, heads.size);
  }
  return shared;
}

async function appendAll(
  store: EventStore,
  appends: Iterable<readonly NewRecord[]>,
  total: number,
  onProgress: OnProgress,
): Promise<void> {
  let done = 0;
  try {
    for (const records of appends) {
      await append(store, records);
      onProgress((done += records.length), total);
    }
  } catch (error) {
    if (!(error instanceof RefusalError)) throw error;
    const message =
      `${error.message} The restore stopped after ${done} of ${total} events. ` +
      'Run it again to go on from there.';
    throw error instanceof StoreError
      ? new StoreError(message, { cause: error })
      : new RefusalError(error.code, message, { cause: error });
  }
}

async function append(store: EventStore, records: readonly NewRecord[]): Promise<void> {
  const last = records.at(-1);
  if (!last || (await store.append(records)) === 'appended') return;
  // Another run of the same restore may have got here first.
  if (await isOnChain(store, last.stream, last)) return;
  const message = `Another process wrote to ${last.stream} meanwhile. Stop the store's writers.`;
  throw new RefusalError('EAGAIN', message);
}
