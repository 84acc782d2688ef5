import { RefusalError } from '@domainset/domain';
import {
  APPEND_BUDGET_BYTES,
  type EventStore,
  type LogRecord,
  type NewRecord,
} from '@domainset/event-store';
import { type ChainEnds, holds } from '../recording/archive.js';
import type { Spool } from './spool.js';

export interface RecordingsRestored {
  /** The entries and incidents in the backup. */
  readonly recorded: number;
  /** Those that the store lacked. */
  readonly restored: number;
  /** The tracks that were left out, since the store has others that they cannot be joined to. */
  readonly unjoined: readonly string[];
}

/** A recording that cannot be restored must not keep the ledger from it, so it is only reported. */
export async function restoreRecordings(
  store: EventStore,
  spool: Spool,
  ends: ChainEnds,
  dryRun = false,
): Promise<RecordingsRestored> {
  const unjoined: string[] = [];
  let restored = 0;
  for (const [stream, end] of ends) {
    const head = await store.recordings.head(stream);
    const shared = head ? countUpTo(spool.of(stream), head) : 0;
    if (shared === undefined) {
      if (!(await holds(store, end))) unjoined.push(stream);
      continue;
    }
    restored += end.count - shared;
    if (dryRun) continue;
    const appends = appendsOf(spool.of(stream), shared, (head?.revision ?? -1) + 1);
    for (const records of appends) {
      if ((await store.recordings.append(records)) === 'appended') continue;
      const message = `An agent wrote to ${stream} meanwhile. The ledger is restored. Stop the agents, and run it again.`;
      throw new RefusalError('EAGAIN', message);
    }
  }
  return { recorded: ends.records, restored, unjoined };
}

function countUpTo(records: Iterable<LogRecord>, { hash }: LogRecord): number | undefined {
  for (const record of records) if (record.hash === hash) return record.revision + 1;
  return undefined;
}

/** The records after the shared ones, numbered from the store's next revision. */
function* appendsOf(
  records: Iterable<NewRecord>,
  shared: number,
  next: number,
): Generator<NewRecord[]> {
  let run: NewRecord[] = [];
  let bytes = 0;
  for (const record of records) {
    if (record.revision < shared) continue;
    const size = Buffer.byteLength(record.body);
    if (run.length > 0 && bytes + size > APPEND_BUDGET_BYTES) {
      yield run;
      [run, bytes] = [[], 0];
    }
    run.push({ ...record, revision: record.revision - shared + next });
    bytes += size;
  }
  if (run.length > 0) yield run;
}
