import type { Changes, OnPage, Position, PositionedRecord } from '../../event-store.js';
import { countToFill, inPages, PAGE_RECORDS, type Page } from '../pages.js';
import { foreignPosition } from '../position.js';
import type { ReadRequest } from './client-internals.js';
import { liesAfter, offsetOf, toPositionedRecord } from './events.js';
import { InvalidOffset, Outage } from './failures.js';
import type { LogEnd } from './log-end.js';
import { logBefore, logFrom, subscriptionAfter } from './requests.js';
import type { Server } from './server.js';

/** A subscription that is quiet for this many timeouts is renewed, in case it has stalled. */
const QUIET_TIMEOUTS = 12;

type LogPages = AsyncIterable<readonly PositionedRecord[]>;

/** Reads the streams under a prefix in commit order, through the server's $all. */
export class WholeLog {
  constructor(
    private readonly server: Server,
    private readonly prefix: string,
    private readonly logEnd: LogEnd,
  ) {}

  async *readAll(after?: Position): LogPages {
    const end = await this.end();
    await this.refuseForeign(after, end);
    yield* this.between(after, end);
  }

  async *readAllBackwards(before?: Position): LogPages {
    const end = await this.end();
    await this.refuseForeign(before, end);
    if (end === undefined) return;
    // Starting at the server's end would search all that others have written since ours.
    if (before === undefined)
      yield (await this.page(logFrom(this.prefix, offsetOf(end), 1))).records;
    let count = PAGE_RECORDS;
    for (let from: Position | undefined = before ?? end; ;) {
      const { records } = await this.page(logBefore(this.prefix, offsetOf(from), count + 1), from);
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

  private async *between(after: Position | undefined, end: Position | undefined): LogPages {
    for (let from = after, count = PAGE_RECORDS; end !== undefined && from !== end;) {
      const request = logFrom(this.prefix, offsetOf(from), count + 1);
      const { records } = await this.page(request, from, end);
      const last = records.at(-1)?.position;
      if (last === undefined) return;
      const overshot = liesAfter(last, end);
      const kept = overshot ? records.filter(({ position }) => !liesAfter(position, end)) : records;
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
        // An empty page tells the follower that the server answers again.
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
    if (end === undefined || !liesAfter(end, position)) return false;
    try {
      const page = await this.page(logFrom(this.prefix, offsetOf(position), 1));
      return page.records[0]?.position === position;
    } catch (error) {
      if (error instanceof InvalidOffset) return false;
      throw error;
    }
  }

  /**
   * A read may include the event that it starts at, so `except` names it, and a request must count
   * it. It stops at `last`.
   */
  private page(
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
