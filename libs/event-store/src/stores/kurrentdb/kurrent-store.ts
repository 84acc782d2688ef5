import type {
  Changes,
  EventStore,
  LogRecord,
  NewRecord,
  OnPage,
  Position,
  PositionedRecord,
  RevisionRange,
} from '../../event-store.js';
import { firstOfAppend } from '../append-rules.js';
import type { Page } from '../pages.js';
import { Appender } from './appender.js';
import type { ReadRequest } from './client-internals.js';
import { toRecord } from './events.js';
import { LogEnd } from './log-end.js';
import { lastOfStream, streamFrom } from './requests.js';
import { Server } from './server.js';
import { parseAddress } from './settings.js';
import { WholeLog } from './whole-log.js';

/** The store of a fleet: one stream per host on a KurrentDB or EventStoreDB cluster. */
export class KurrentStore implements EventStore {
  readonly label: string;
  private readonly prefix: string;
  private readonly server: Server;
  private readonly appender: Appender;
  private readonly log: WholeLog;

  /** Connects on first use, so that a service can start while its store is down. */
  constructor(address: string) {
    const settings = parseAddress(address);
    this.label = settings.label;
    this.prefix = `${settings.streamPrefix}-`;
    this.server = new Server(settings);
    this.appender = new Appender(this.server, this.prefix);
    this.log = new WholeLog(this.server, this.prefix, new LogEnd(this.server, this.prefix));
  }

  async append(records: readonly NewRecord[]): Promise<'appended' | 'conflict'> {
    const first = firstOfAppend(records);
    return first === undefined ? 'appended' : this.appender.append(first, records);
  }

  async *read(stream: string, range: RevisionRange = {}): AsyncIterable<readonly LogRecord[]> {
    const to = range.to ?? Number.MAX_SAFE_INTEGER;
    for (let from = Math.max(range.from ?? 0, 0); from <= to;) {
      const request = streamFrom(this.prefix + stream, from, to - from + 1);
      const page = await this.page(request, stream);
      // A stream that was truncated on the server starts later than it was asked to.
      const records = page.records.filter((record) => record.revision <= to);
      const last = records.at(-1);
      if (last === undefined) return;
      yield records;
      if (!page.full) return;
      from = last.revision + 1;
    }
  }

  async head(stream: string): Promise<LogRecord | undefined> {
    return (await this.page(lastOfStream(this.prefix + stream), stream)).records[0];
  }

  readAll(after?: Position): AsyncIterable<readonly PositionedRecord[]> {
    return this.log.readAll(after);
  }

  readAllBackwards(before?: Position): AsyncIterable<readonly PositionedRecord[]> {
    return this.log.readAllBackwards(before);
  }

  follow(
    after: Position | undefined,
    signal: AbortSignal,
  ): AsyncIterable<readonly PositionedRecord[]> {
    return this.log.follow(after, signal);
  }

  end(): Promise<Position | undefined> {
    return this.log.end();
  }

  changesSince(position: Position | undefined, onPage?: OnPage): Promise<Changes> {
    return this.log.changesSince(position, onPage);
  }

  close(): Promise<void> {
    this.server.close();
    return Promise.resolve();
  }

  private page(request: ReadRequest, stream: string): Promise<Page<LogRecord>> {
    return this.server.page(request, { convert: (event) => toRecord(event, this.prefix) }, stream);
  }
}
