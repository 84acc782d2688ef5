import {
  DamagedStreamError,
  hashOf,
  type Link,
  type Logged,
  type LogRecord,
  parseRecord,
  STREAM_START,
} from '@domainset/event-store';
import { isRecord } from '../shapes/expected.js';
import { StreamFault } from './verdict.js';

const EDITED = 'the event does not match its hash, so it or the hash before it was edited';

/** Checks the revision and the hash of each record of a stream. */
export class ChainCheck {
  last: Link = STREAM_START;
  /** What the record at the break says its revision is, and how many records have come since. */
  private broken?: { readonly claimed: number; since: number };

  /** The event, if it is the next link of the chain. */
  accept(record: LogRecord): Logged {
    const due = this.last.revision + 1;
    if (record.revision !== due || hashOf(record.body, this.last.hash) !== record.hash) {
      const claimed = claimOf(record);
      this.broken = { claimed, since: 0 };
      throw faultAt(due, claimed, record.revision);
    }
    try {
      const event = parseRecord(record);
      this.last = { revision: due, hash: record.hash };
      return event;
    } catch (error) {
      if (!(error instanceof DamagedStreamError)) throw error;
      const claimed = claimOf(record);
      if (claimed === due) throw new StreamFault('malformed', due, error.fault);
      this.broken = { claimed, since: 0 };
      throw faultAt(due, claimed, due);
    }
  }

  /** Refines the fault from later records: an event that seemed removed may be out of order. */
  reconsider(record: LogRecord): StreamFault | undefined {
    const { broken } = this;
    const due = this.last.revision + 1;
    if (!broken || broken.claimed < due) return undefined;
    const isNext = ++broken.since === 1;
    const claimed = claimOf(record);
    if (claimed === due) {
      this.broken = undefined;
      return broken.claimed === due
        ? new StreamFault('inserted', due, 'two events have this revision, so one was inserted')
        : new StreamFault(
            'reordered',
            due,
            `the event is out of order, after revision ${broken.claimed}`,
          );
    }
    // Only the number was changed, if the stream goes on as though nothing were missing.
    return isNext && claimed === due + 1 ? new StreamFault('edited', due, EDITED) : undefined;
  }
}

function faultAt(due: number, claimed: number, filed: number): StreamFault {
  if (claimed > due) {
    return new StreamFault(
      'removed',
      due,
      `the event is missing, and revision ${claimed} comes next`,
    );
  }
  if (claimed < due) {
    // Of two in a row with one revision, the first may be the forgery.
    const revision = claimed === due - 1 ? Math.max(0, claimed) : due;
    return new StreamFault(
      'inserted',
      revision,
      `an extra event with revision ${claimed} was inserted`,
    );
  }
  return filed === due
    ? new StreamFault('edited', due, EDITED)
    : new StreamFault('edited', due, `the event is filed under revision ${filed}`);
}

/** The revision in the body, which stays with an event when rows are renumbered around it. */
function claimOf({ body, revision }: LogRecord): number {
  try {
    const event: unknown = JSON.parse(body);
    return isRecord(event) && Number.isSafeInteger(event.revision)
      ? Number(event.revision)
      : revision;
  } catch {
    return revision;
  }
}
