import { RefusalError } from '@domainset/domain';
import type { EventStore, LogRecord } from '@domainset/event-store';
import { type ChainEnds, holds } from '../recording/archive.js';
import { appendsOf, type Spool } from './spool.js';

export interface RecordingsRestored {
  /** The entries and incidents in the backup. */
  readonly recorded: number;
  /** Those that the store lacked. */
  readonly restored: number;
  /** The chains that were left out, since they do not continue what the store has. */
  readonly unjoined: readonly string[];
}

/** A recording that cannot be restored is only reported, so that the ledger still is restored. */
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
    // A backup numbers each chain from 0, and the store goes on from its own last revision.
    const shift = (head?.revision ?? -1) + 1 - shared;
    for (const run of appendsOf(spool.of(stream), new Map([[stream, shared - 1]]))) {
      const records = run.map((record) => ({ ...record, revision: record.revision + shift }));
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
