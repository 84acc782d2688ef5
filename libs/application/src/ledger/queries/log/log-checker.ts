import {
  ACCESS_STREAM,
  DamagedStreamError,
  type EventStore,
  type Link,
  type PositionedRecord,
  STREAM_START,
  unsealAfter,
} from '@domainset/event-store';
import { faultOf } from '@domainset/projections';
import { damaged, type Doubt } from '../../../common/doubts.js';
import type { EventAtCursor } from './log-entries.js';

export interface CheckedRecords {
  readonly seen: EventAtCursor[];
  /** By the cursor of the record that failed. */
  readonly doubts: Map<string, Doubt>;
}

/** Checks each record of the whole log against the one before it in its stream. One per reader. */
export class LogChecker {
  private readonly tips = new Map<string, Link>();

  constructor(private readonly store: EventStore) {}

  /** Takes records in log order. One host's damage becomes a doubt, and does not stop the rest. */
  async check(records: readonly PositionedRecord[]): Promise<CheckedRecords> {
    const checked: CheckedRecords = { seen: [], doubts: new Map() };
    for (const record of records) {
      const { stream, revision, hash, position: cursor } = record;
      if (stream === ACCESS_STREAM) continue;
      const tip = this.tips.get(stream) ?? STREAM_START;
      this.tips.set(stream, { revision, hash });
      try {
        const before = tip.revision === revision - 1 ? tip : await this.linkBefore(record);
        checked.seen.push({ cursor, event: unsealAfter(before, record) });
      } catch (error) {
        if (!(error instanceof DamagedStreamError)) throw error;
        const effect = `The events of ${stream} that fail their check are left out.`;
        checked.doubts.set(cursor, damaged(faultOf(error), effect));
      }
    }
    return checked;
  }

  private async linkBefore({ stream, revision }: PositionedRecord): Promise<Link> {
    if (revision <= 0) return STREAM_START;
    const range = { from: revision - 1, to: revision - 1 };
    for await (const [record] of this.store.read(stream, range)) {
      if (record?.revision === range.from) return record;
    }
    throw new DamagedStreamError(stream, range.from, 'the event is missing');
  }
}
