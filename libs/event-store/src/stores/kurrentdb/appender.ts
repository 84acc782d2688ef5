import { RefusalError } from '@domainset/domain';
import {
  type EventData,
  MaxAppendSizeExceededError,
  NO_STREAM,
  WrongExpectedVersionError,
} from '@kurrent/kurrentdb-client';
import pLimit from 'p-limit';
import type { AppendOutcome, NewRecord } from '../../event-store.js';
import { DamagedStreamError, StoreError } from '../../store-error.js';
import { toEvent } from './events.js';
import { Outage } from './failures.js';
import { lastOfStream } from './requests.js';
import { RetryPolicy } from './retry-policy.js';
import type { Server } from './server.js';
import type { Session } from './session.js';

/**
 * Once 16 messages wait on its BatchAppend call, the client queues the rest, and if the call then
 * fails it rejects promises that nobody holds, which ends the process.
 */
const APPENDS_IN_FLIGHT = 12;
/** Just under the server's message limit. A larger message ends the call that all appends share. */
const MOST_BODY_BYTES = 16 * 1024 * 1024 - 16 * 1024;

interface Append {
  readonly first: NewRecord;
  readonly name: string;
  readonly events: EventData[];
  /** Whether it may have reached the server. */
  sent: boolean;
}

/** Appends exactly once: a resend has the same ids and revision, which the server recognises. */
export class Appender {
  private readonly limit = pLimit(APPENDS_IN_FLIGHT);

  constructor(private readonly server: Server) {}

  /** `name` is that of the stream on the server. */
  async append(
    name: string,
    first: NewRecord,
    records: readonly NewRecord[],
  ): Promise<AppendOutcome> {
    const { label } = this.server.settings;
    if (records.some(({ body }) => Buffer.byteLength(body) > MOST_BODY_BYTES)) {
      throw tooLarge(first, records);
    }
    const append: Append = { first, name, events: records.map(toEvent), sent: false };
    const retries = new RetryPolicy(this.server.settings);
    for (;;) {
      const session = this.server.current();
      const sentBefore = append.sent;
      try {
        return await this.limit(() => this.send(session, append));
      } catch (thrown) {
        if (isSizeRefusal(thrown)) throw tooLarge(first, records);
        const error = this.server.failed(session, thrown, first.stream);
        if (!(error instanceof Outage)) {
          throw sentBefore ? unknownOutcome(first, label, error.message) : error;
        }
        if (append.sent) retries.extend();
        const willRetry = retries.shouldRetry(error);
        if (willRetry) await this.server.backOff(retries.attempts);
        if (willRetry && !this.server.closed) continue;
        throw append.sent
          ? unknownOutcome(first, label, `The last failure: ${error.reason}.`)
          : new StoreError(`${error.message} Nothing was written.`);
      }
    }
  }

  private async send(session: Session, append: Append): Promise<AppendOutcome> {
    const { first, name, events } = append;
    // Read first: if the server is down, the append is then known not to have been written.
    if (!(await session.isConnected()))
      await session.page(lastOfStream(name), { convert: () => undefined });
    append.sent = true;
    try {
      const expected = first.revision === 0 ? NO_STREAM : BigInt(first.revision - 1);
      const { nextExpectedRevision } = await session.append(name, events, expected);
      if (Number(nextExpectedRevision) === first.revision + events.length - 1) return 'appended';
    } catch (error) {
      if (error instanceof WrongExpectedVersionError) return 'conflict';
      throw error;
    }
    // A soft-deleted stream accepts NO_STREAM, but continues its old revision numbers.
    throw new DamagedStreamError(first.stream, 0, 'its earlier events were deleted on the server');
  }
}

function isSizeRefusal(error: unknown): boolean {
  if (error instanceof MaxAppendSizeExceededError) return true;
  // The client has no class for the refusal of a single event.
  return (error as Error).message.includes('MaximumAppendEventSizeExceeded');
}

function tooLarge(first: NewRecord, records: readonly NewRecord[]): RefusalError {
  const bytes = records.reduce((sum, record) => sum + Buffer.byteLength(record.body), 0);
  return new RefusalError(
    'E2BIG',
    `The events of this command on ${first.stream} take ${Math.ceil(bytes / 1024)} KiB, more than ` +
      'the store accepts at once. Nothing was written. Split the command, such as by ' +
      "migrating one allocation at a time, or raise the server's MaxAppendSize and " +
      'MaxAppendEventSize. No server takes an event of 16 MiB.',
  );
}

function unknownOutcome(first: NewRecord, label: string, detail: string): StoreError {
  return new StoreError(
    `The store ${label} did not confirm a write to ${first.stream}, so its outcome is unknown. ` +
      `${detail} Retry with the same requestId, which is never applied twice. If the command ` +
      'had none, look for it with "domainset log" first.',
  );
}
