import { jsonEvent, NO_STREAM } from '@kurrent/kurrentdb-client';
import type { LogRecord, Position, PositionedRecord } from '../../event-store.js';
import type { ReadRequest } from './client-internals.js';
import { offsetOf, parseObject, toPositionedRecord } from './events.js';
import { InvalidOffset } from './failures.js';
import { lastOfServer, lastOfStream, logBefore, logFrom } from './requests.js';
import type { Server } from './server.js';

/** A search through more of the server's log than this is not to be made again. */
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
  /** One write at a time, since it goes past the appender's limit on those in flight. */
  private isKeeping = false;

  constructor(
    private readonly server: Server,
    private readonly prefix: string,
  ) {
    this.bookmarks = `${besideLog(prefix)}bookmarks`;
  }

  async find(): Promise<Position | undefined> {
    const last = await this.first(lastOfServer());
    if (last === undefined || last.stream.startsWith(this.prefix)) return last?.position;
    const head = await this.first(lastOfStream(this.bookmarks));
    const bookmark = head && bookmarkIn(head);
    const end =
      bookmark && (await this.stillHolds(bookmark))
        ? bookmark.end
        : (await this.first(logBefore(this.prefix, undefined, 1)))?.position;
    const searchedBytes = commitOf(last.position) - commitOf(bookmark?.searched ?? end);
    if (searchedBytes > BOOKMARK_EVERY_BYTES)
      await this.keep({ searched: last.position, end }, head);
    return end;
  }

  private async stillHolds({ searched }: Bookmark): Promise<boolean> {
    try {
      return (await this.first(logFrom(this.prefix, offsetOf(searched), 1))) === undefined;
    } catch (error) {
      if (error instanceof InvalidOffset) return false;
      throw error;
    }
  }

  /** It only saves time, so losing a race, or having no right to write, is no failure. */
  private async keep(bookmark: Bookmark, head: LogRecord | undefined): Promise<void> {
    if (this.isKeeping) return;
    this.isKeeping = true;
    const event = jsonEvent({ type: 'LogSearched', data: { ...bookmark } });
    const expected = head ? BigInt(head.revision) : NO_STREAM;
    await this.server
      .current()
      .append(this.bookmarks, [event], expected)
      .catch(() => undefined);
    this.isKeeping = false;
  }

  /** Its `stream` is the whole name on the server. */
  private async first(request: ReadRequest): Promise<PositionedRecord | undefined> {
    const page = await this.server.page(request, {
      convert: (event) => toPositionedRecord(event, ''),
    });
    return page.records[0];
  }
}

/** Starts names that no log takes in, in any release, because no streamPrefix holds a "+". */
export function besideLog(prefix: string): string {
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
