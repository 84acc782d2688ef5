import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import type {
  AppendOutcome,
  LogRecord,
  NewRecord,
  RecordingStreams,
  RevisionRange,
  Streams,
} from '../../event-store.js';
import { firstOfAppend } from '../append-rules.js';
import { countToFill, type Page, PAGE_RECORDS } from '../pages.js';
import type { Appender } from './appender.js';
import type { ReadRequest } from './client-internals.js';
import { parseObject, toRecord } from './events.js';
import type { LogEnd } from './log-end.js';
import { lastOfStream, streamFrom } from './requests.js';
import type { Server } from './server.js';

/** The streams whose names on the server start with a prefix. */
export class ServerStreams implements Streams {
  constructor(
    protected readonly server: Server,
    private readonly appender: Appender,
    protected readonly prefix: string,
  ) {}

  async append(records: readonly NewRecord[]): Promise<AppendOutcome> {
    const first = firstOfAppend(records);
    return first === undefined
      ? 'appended'
      : this.appender.append(this.prefix + first.stream, first, records);
  }

  async *read(stream: string, range: RevisionRange = {}): AsyncIterable<readonly LogRecord[]> {
    const to = range.to ?? Number.MAX_SAFE_INTEGER;
    for (let from = Math.max(range.from ?? 0, 0), count = PAGE_RECORDS; from <= to;) {
      const request = streamFrom(this.prefix + stream, from, Math.min(count, to - from + 1));
      const page = await this.page(request, stream);
      // A stream that was truncated on the server starts later than it was asked to.
      const records = page.records.filter((record) => record.revision <= to);
      const last = records.at(-1);
      if (last === undefined) return;
      yield records;
      if (!page.full && records.length < count) return;
      [from, count] = [last.revision + 1, countToFill(records)];
    }
  }

  async head(stream: string): Promise<LogRecord | undefined> {
    return (await this.page(lastOfStream(this.prefix + stream), stream)).records[0];
  }

  private page(request: ReadRequest, stream: string): Promise<Page<LogRecord>> {
    return this.server.page(request, { convert: (event) => toRecord(event, this.prefix) }, stream);
  }
}

/** Below the appender's own limit, so that the ledger never queues behind recordings. */
const RECORDINGS_IN_FLIGHT = 8;
const SEARCH_EVERY_BYTES = 4 * 1024 * 1024;

export class ServerRecordings extends ServerStreams implements RecordingStreams {
  private readonly limit = pLimit(RECORDINGS_IN_FLIGHT);
  /** The server keeps a stream's settings in another, whose name starts with $$. */
  private readonly metadata: Streams;
  private unsearched = 0;

  constructor(
    server: Server,
    appender: Appender,
    prefix: string,
    private readonly logEnd: LogEnd,
  ) {
    super(server, appender, prefix);
    this.metadata = new ServerStreams(server, appender, `$$${prefix}`);
  }

  override async append(records: readonly NewRecord[]): Promise<AppendOutcome> {
    const outcome = await this.limit(() => super.append(records));
    this.unsearched += records.reduce((sum, { body }) => sum + body.length, 0);
    if (this.unsearched >= SEARCH_EVERY_BYTES) {
      this.unsearched = 0;
      // Advances the bookmark, so that the next reader of an idle ledger need not scan these.
      void this.logEnd.find().catch(() => undefined);
    }
    return outcome;
  }

  /** Reads leave the records out at once. The server frees their space when it next scavenges. */
  async dropBefore(stream: string, revision: number): Promise<void> {
    for (let outcome = 'conflict'; outcome === 'conflict';) {
      const head = await this.metadata.head(stream);
      const settings = parseObject(head?.body ?? '') ?? {};
      if (Number(settings['$tb'] ?? 0) >= revision) return;
      const body = JSON.stringify({ ...settings, $tb: revision });
      const record = { stream, revision: (head?.revision ?? -1) + 1, body, hash: '' };
      outcome = await this.metadata.append([{ ...record, id: randomUUID(), type: '$metadata' }]);
    }
  }
}
