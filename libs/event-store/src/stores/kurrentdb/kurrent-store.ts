import type {
  Changes,
  EventStore,
  OnPage,
  Position,
  PositionedRecord,
  RecordingStreams,
} from '../../event-store.js';
import { countToFill, inPages, type Page, PAGE_RECORDS } from '../pages.js';
import { foreignPosition } from '../position.js';
import { Appender } from './appender.js';
import type { ReadRequest } from './client-internals.js';
import { isAfter, offsetOf, toPositionedRecord } from './events.js';
import { InvalidOffset, Outage } from './failures.js';
import { LogEnd, prefixOutsideLog } from './log-end.js';
import { logBefore, logFrom, subscriptionAfter } from './requests.js';
import { ServerRecordings, ServerStreams } from './server-streams.js';
import { Server } from './server.js';
import { parseAddress } from './settings.js';

/** A subscription that is quiet for this many timeouts is renewed, in case it has stalled. */
const QUIET_TIMEOUTS = 12;

type LogPages = AsyncIterable<readonly PositionedRecord[]>;

/** One stream per host on a KurrentDB or EventStoreDB cluster. The whole log is read through $all. */
export class KurrentStore extends ServerStreams implements EventStore {
  readonly label: string;
  readonly recordings: RecordingStreams;
  private readonly logEnd: LogEnd;

  /** Connects on first use, so that a service can start while its store is down. */
  constructor(address: string) {
    const settings = parseAddress(address);
    const prefix = `${settings.streamPrefix}-`;
    const server = new Server(settings);
    const appender = new Appender(server);
    super(server, appender, prefix);
    this.label = settings.label;
    this.logEnd = new LogEnd(server, prefix);
    this.recordings = new ServerRecordings(server, appender, prefixOutsideLog(prefix), this.logEnd);
  }

  async *readAll(after?: Position): LogPages {
    const end = await this.end();
    await this.refuseForeign(after, end);
    yield* this.between(after, end);
  }

  async *readAllBackwards(before?: Position): LogPages {
    const end = await this.end();
    await this.refuseForeign(before, end);
    if (end === undefined) return;
    // Start at our last event, to avoid scanning all that other programs have written since.
    if (before === undefined)
      yield (await this.logPage(logFrom(this.prefix, offsetOf(end), 1))).records;
    let count = PAGE_RECORDS;
    for (let from: Position | undefined = before ?? end; ;) {
      const { records } = await this.logPage(
        logBefore(this.prefix, offsetOf(from), count + 1),
        from,
      );
      if (records.length === 0) return;
      yield records;
      [from, count] = [records.at(-1)?.position, countToFill(records)];
    }
  }

  async *follow(after: Position | undefined, signal: AbortSignal): LogPages {
    const stopped = (): boolean => signal.aborted || this.server.closed;
    let position = after;
    for (let attempt = 1; !stopped(); attempt++) {
      try {
        for await (const page of this.subscribe(position, signal)) {
          attempt = 1;
          if (page.length > 0) yield page;
          if (stopped()) return;
          position = page.at(-1)?.position ?? position;
        }
      } catch (error) {
        if (!(error instanceof Outage) && !stopped()) throw error;
      }
      await this.server.backOff(attempt, signal);
    }
  }

  end(): Promise<Position | undefined> {
    return this.logEnd.find();
  }

  async changesSince(since: Position | undefined, onPage?: OnPage): Promise<Changes> {
    const position = await this.end();
    const complete = since === undefined || !(await this.has(since, position));
    const heads = new Map<string, number>();
    for await (const page of this.between(complete ? undefined : since, position)) {
      for (const { stream, revision } of page) heads.set(stream, revision);
      onPage?.(page);
    }
    return { heads, complete, position };
  }

  close(): Promise<void> {
    this.server.close();
    return Promise.resolve();
  }

  private async *between(after: Position | undefined, end: Position | undefined): LogPages {
    for (let from = after, count = PAGE_RECORDS; end !== undefined && from !== end;) {
      const request = logFrom(this.prefix, offsetOf(from), count + 1);
      const { records } = await this.logPage(request, from, end);
      const last = records.at(-1)?.position;
      if (last === undefined) return;
      const overshot = isAfter(last, end);
      const kept = overshot ? records.filter(({ position }) => !isAfter(position, end)) : records;
      if (kept.length > 0) yield kept;
      [from, count] = [overshot ? end : last, countToFill(records)];
    }
  }

  /** Ends, with or without an Outage, when the subscription is dropped. */
  private async *subscribe(after: Position | undefined, signal: AbortSignal): LogPages {
    // Checked on every reconnection: the server that comes back may hold another log.
    if (after !== undefined) await this.refuseForeign(after, await this.end());
    const request = subscriptionAfter(this.prefix, offsetOf(after));
    const quietMs = QUIET_TIMEOUTS * this.server.settings.timeoutMs;
    const session = this.server.current();
    try {
      for await (const events of session.subscribe(request, { signal, quietMs })) {
        // An empty page shows `follow` that the server answers again, which resets its backoff.
        if (events.length === 0) yield [];
        yield* inPages(events.map((event) => toPositionedRecord(event, this.prefix)));
      }
    } catch (error) {
      throw this.server.failed(session, error);
    }
  }

  private async refuseForeign(
    after: Position | undefined,
    end: Position | undefined,
  ): Promise<void> {
    if (after !== undefined && !(await this.has(after, end))) {
      throw foreignPosition(after);
    }
  }

  private async has(position: Position, end: Position | undefined): Promise<boolean> {
    if (position === end) return true;
    if (end === undefined || !isAfter(end, position)) return false;
    try {
      const page = await this.logPage(logFrom(this.prefix, offsetOf(position), 1));
      return page.records[0]?.position === position;
    } catch (error) {
      if (error instanceof InvalidOffset) return false;
      throw error;
    }
  }

  /**
   * Reads up to `last`. A read may return the event that it starts at, so `except` drops that one,
   * and the request must ask for one more.
   */
  private logPage(
    request: ReadRequest,
    except?: Position,
    last?: Position,
  ): Promise<Page<PositionedRecord>> {
    return this.server.page(request, {
      convert: (event) => {
        const record = toPositionedRecord(event, this.prefix);
        return record.position === except ? undefined : record;
      },
      isLast: ({ position }) => position === last,
    });
  }
}
