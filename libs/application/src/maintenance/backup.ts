import { RefusalError } from '@domainset/domain';
import {
  ACCESS_STREAM,
  DamagedStreamError,
  type EventStore,
  type LogRecord,
} from '@domainset/event-store';
import { countEvents, type OnProgress } from '@domainset/projections';
import { ChainEnds, recordingsOf } from '../recording/archive.js';
import { backupLine, MOST_EVENT_BYTES } from './backup-file.js';
import type { Heads } from './check-backup.js';
import { Decisions } from './decisions.js';

export interface BackupOptions {
  /** Keep a damaged stream up to its last sound decision, and do not refuse. */
  readonly skipDamaged?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: OnProgress;
}

export interface BackupSummary {
  readonly events: number;
  readonly hosts: number;
  /** The entries and incidents of recordings, if there are any. */
  readonly recorded?: number;
  readonly bytes: number;
  /** The streams that `skipDamaged` cut short. */
  readonly damaged: readonly { host: string; revision: number; fault: string }[];
}

const LINE_END = '}\n';

/**
 * Writes the log as it was when the call began, then the recordings, checking every hash. Each
 * write but the last ends inside a line, so interrupted output never passes for a whole backup.
 */
export async function writeBackup(
  store: EventStore,
  write: (text: string) => Promise<void>,
  options?: BackupOptions,
): Promise<BackupSummary> {
  const { heads, chains, ...summary } = await writeLog(store, write, options);
  return summary;
}

/** Like `writeBackup`, and also gives where each stream ends in what was written. */
export async function writeLog(
  store: EventStore,
  write: (text: string) => Promise<void>,
  { skipDamaged = false, signal, onProgress }: BackupOptions = {},
): Promise<BackupSummary & { heads: Heads; chains: ChainEnds }> {
  const total = onProgress ? countEvents((await store.changesSince(undefined)).heads.values()) : 0;
  const sound = new SoundRecords(skipDamaged);
  let [events, bytes] = [0, 0];
  const save = async (records: readonly LogRecord[]): Promise<void> => {
    if (signal?.aborted) throw new RefusalError('EAGAIN', 'The backup was stopped. Run it again.');
    if (records.length === 0) return;
    const text = records.map(restorableLine).join('');
    await write((bytes > 0 ? LINE_END : '') + text.slice(0, -LINE_END.length));
    bytes += Buffer.byteLength(text);
  };
  for await (const page of store.readAll()) {
    const records = page.flatMap((record) => sound.add(record));
    await save(records);
    events += records.length;
    onProgress?.(events, Math.max(events, total));
  }
  const heads = sound.end();
  if (events === 0) {
    const message = `${store.label} has no events to back up. Check the store's address.`;
    throw new RefusalError('ENOENT', message);
  }
  const chains = new ChainEnds();
  for await (const page of recordingsOf(store, heads.keys(), (fault) => sound.note(fault))) {
    await save(page.map(({ record }) => record));
    for (const { item } of page) chains.note(item);
  }
  await write(LINE_END);
  const hosts = heads.size - Number(heads.has(ACCESS_STREAM));
  const recorded = chains.size > 0 && { recorded: chains.records };
  return { events, hosts, ...recorded, bytes, damaged: sound.damaged, heads, chains };
}

function restorableLine(record: LogRecord): string {
  const line = backupLine(record);
  if (Buffer.byteLength(line) <= MOST_EVENT_BYTES) return line;
  throw new RefusalError(
    'E2BIG',
    `Revision ${record.revision} of ${record.stream} is too large for a backup file. ` +
      "Stop the writers, and copy the store's own files.",
  );
}

/** Lets whole decisions through, up to each stream's first fault. */
class SoundRecords {
  private readonly decisions = new Decisions<LogRecord>();
  private readonly faults = new Map<string, DamagedStreamError>();

  constructor(private readonly skipDamaged: boolean) {}

  add(record: LogRecord): readonly LogRecord[] {
    if (this.faults.has(record.stream)) return [];
    try {
      return this.decisions.add(record);
    } catch (error) {
      if (!(error instanceof DamagedStreamError)) throw error;
      this.note(error);
      return [];
    }
  }

  end(): Heads {
    for (const error of this.decisions.unfinishedStreams()) this.note(error);
    return this.decisions.heads;
  }

  get damaged(): BackupSummary['damaged'] {
    return [...this.faults].map(([host, { revision, fault }]) => ({ host, revision, fault }));
  }

  note(error: DamagedStreamError): void {
    const { stream, revision, fault } = error;
    if (!this.skipDamaged) {
      throw new RefusalError(
        'EIO',
        `The log of ${stream} is damaged at revision ${revision}: ${fault}. No backup was made. ` +
          'Add --skip-damaged to save everything that is sound.',
      );
    }
    if (!this.faults.has(stream)) this.faults.set(stream, error);
  }
}
