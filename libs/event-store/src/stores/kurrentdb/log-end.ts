import { jsonEvent, NO_STREAM } from '@kurrent/kurrentdb-client';
import type { LogRecord, Position, PositionedRecord } from '../../event-store.js';
import type { ReadRequest } from './client-internals.js';
import { offsetOf, parseObject, toPositionedRecord } from './events.js';
import { InvalidOffset } from './failures.js';
import { lastOfServer, lastOfStream, logBefore, logFrom } from './requests.js';
import type { Server } from './server.js';

/** After a search through this much of the server's log, a bookmark is saved to avoid repeating it. */
const BOOKMARK_EVERY_BYTES = 1024n * 1024n;

/** Says that when the server's log reached `searched`, ours ended at `end`. */
interface Bookmark {
  readonly searched: Position;
  readonly end?: Position;
}

/**
 * Finds our last event among those of other programs, and of the recordings. A filtered read does
 * not say how far it has searched, so that is kept in a stream of bookmarks, for every process.
 */
export class LogEnd {
  private readonly bookmarks: string;
  /** Bookmarks bypass the appender's limit on appends in flight, so only one is written at a time. */
  private isSaving = false;

  constructor(
    private readonly server: Server,
    private readonly prefix: string,
  ) {
    this.bookmarks = `${prefixOutsideLog(prefix)}bookmarks`;
  }

  async find(): Promise<Position | undefined> {
    const last = await this.first(lastOfServer());
    if (last === undefined || last.stream.startsWith(this.prefix)) return last?.position;
    const head = await this.first(lastOfStream(this.bookmarks));
    const bookmark = head && bookmarkIn(head);
    const end =
      bookmark && (await this.isCurrent(bookmark))
        ? bookmark.end
        : (await this.first(logBefore(this.prefix, undefined, 1)))?.position;
    const searchedBytes = commitOf(last.position) - commitOf(bookmark?.searched ?? end);
    if (searchedBytes > BOOKMARK_EVERY_BYTES)
      await this.saveBookmark({ searched: last.position, end }, head);
    return end;
  }

  private async isCurrent({ searched }: Bookmark): Promise<boolean> {
    try {
      return (await this.first(logFrom(this.prefix, offsetOf(searched), 1))) === undefined;
    } catch (error) {
      if (error instanceof InvalidOffset) return false;
      throw error;
    }
  }

  /** A bookmark only saves time, so a conflict or a denied write is ignored. */
  private async saveBookmark(bookmark: Bookmark, head: LogRecord | undefined): Promise<void> {
    if (this.isSaving) return;
    this.isSaving = true;
    const event = jsonEvent({ type: 'LogSearched', data: { ...bookmark } });
    const expected = head ? BigInt(head.revision) : NO_STREAM;
    await this.server
      .current()
      .append(this.bookmarks, [event], expected)
      .catch(() => undefined);
    this.isSaving = false;
  }

  /** The record's `stream` is the full name on the server, including the prefix. */
  private async first(request: ReadRequest): Promise<PositionedRecord | undefined> {
    const page = await this.server.page(request, {
      convert: (event) => toPositionedRecord(event, ''),
    });
    return page.records[0];
  }
}

/** A prefix for streams that no release reads as part of a log: no streamPrefix can hold a "+". */
export function prefixOutsideLog(prefix: string): string {
  return `${prefix.slice(0, -1)}+`;
}

function bookmarkIn({ body }: LogRecord): Bookmark | undefined {
  const { searched, end } = parseObject(body) ?? {};
  const isPosition = (value: unknown): value is Position =>
    typeof value === 'string' && offsetOf(value) !== undefined;
  return isPosition(searched) && (end === undefined || isPosition(end))
    ? { searched, end }
    : undefined;
}

function commitOf(position: Position | undefined): bigint {
  return offsetOf(position)?.commit ?? 0n;
}
