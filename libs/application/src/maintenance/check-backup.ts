import { setImmediate } from 'node:timers/promises';
import { RefusalError, unregisteredHost } from '@domainset/domain';
import { ACCESS_STREAM, type Link, parseRecord } from '@domainset/event-store';
import { countEvents, type OnProgress, replayEvent } from '@domainset/projections';
import { atLine, type BackupRecord, readBackup, type RecordedLines } from './backup-file.js';
import { Decisions } from './decisions.js';
import type { Spool } from './spool.js';

const EVENTS_PER_TURN = 1_000;

/** The last event of each stream. */
export type Heads = ReadonlyMap<string, Link>;

export function eventsUpTo(heads: Heads): number {
  return countEvents([...heads.values()].map(({ revision }) => revision));
}

/** Copies a backup to the spool, a decision at a time, and checks its chains. */
export async function spoolBackup(
  bytes: AsyncIterable<Uint8Array>,
  spool: Spool,
  recorded: RecordedLines,
): Promise<Heads> {
  const decisions = new Decisions<BackupRecord>();
  for await (const page of readBackup(bytes, recorded)) {
    spool.add(page.flatMap((record) => atLine(record.line, () => decisions.add(record))));
  }
  if (decisions.heads.size > 0) return decisions.heads;
  throw new RefusalError('EINVAL', 'The backup has no events. Check that it is the right file.');
}

/** Anyone can compute hashes, so a sound chain does not show that its events make sense. */
export async function replayBackup(
  spool: Spool,
  heads: Heads,
  onProgress: OnProgress,
): Promise<void> {
  const total = eventsUpTo(heads);
  let done = 0;
  for (const stream of heads.keys()) {
    if (stream === ACCESS_STREAM) continue;
    let state = unregisteredHost(stream);
    for (const record of spool.of(stream)) {
      state = atLine(record.line, () => replayEvent(state, parseRecord(record)));
      if (++done % EVENTS_PER_TURN !== 0) continue;
      onProgress(done, total);
      await setImmediate();
    }
  }
}
