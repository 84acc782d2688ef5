/**
 * One event as a store keeps it. The store treats `body` as opaque and returns it byte for byte,
 * because `hash` was computed over it.
 */
export interface LogRecord {
  /** A host's name, or ACCESS_STREAM. */
  readonly stream: string;
  readonly revision: number;
  readonly body: string;
  readonly hash: string;
}

/** A record to append, with the two fields of its body that a store may need to index. */
export interface NewRecord extends LogRecord {
  readonly id: string;
  readonly type: string;
}

/** Holds tokens' hashes. No host can have this name. */
export const ACCESS_STREAM = '_access';

/** Writers stop adding to an append at this size, to stay under the 1 MiB that all servers take. */
export const APPEND_BUDGET_BYTES = 512 * 1024;

/**
 * The largest body of an event, and the largest sum of a decision's bodies, in UTF-8. They leave
 * room for what a server adds, under the 16 MiB and 256 MiB that KurrentDB takes from 25.1 on.
 */
export const MOST_EVENT_BYTES = 15 * 1024 * 1024;
export const MOST_DECISION_BYTES = 128 * 1024 * 1024;

/** A place in the order of the whole log. It is opaque, and safe in a URL or a header. */
export type Position = string;

export interface PositionedRecord extends LogRecord {
  readonly position: Position;
}

/** Both ends are inclusive. */
export interface RevisionRange {
  readonly from?: number;
  readonly to?: number;
}

export interface Changes {
  /** The last revision of each stream that was written to. */
  readonly heads: ReadonlyMap<string, number>;
  /** True if `heads` covers the whole log: no position was given, or it is not of this log. */
  readonly complete: boolean;
  /** Where to ask from next time. Undefined for an empty log. */
  readonly position: Position | undefined;
}

export type AppendOutcome = 'appended' | 'conflict';

export type OnPage = (records: readonly LogRecord[]) => void;

/**
 * Streams by name. Reads come in pages of bounded size, and see every append acknowledged before
 * they began, by any process. Failures are thrown as StoreError.
 */
export interface Streams {
  /**
   * Appends consecutive records of one stream, all or none, if the stream ends just before the
   * first. Resolves once they are durable. Sending the same records again is not a conflict.
   */
  append(records: readonly NewRecord[]): Promise<AppendOutcome>;

  /** In order of revision. A stream that does not exist is empty. */
  read(stream: string, range?: RevisionRange): AsyncIterable<readonly LogRecord[]>;

  head(stream: string): Promise<LogRecord | undefined>;
}

/** Streams outside the log: they have no position in it, and their oldest records can be dropped. */
export interface RecordingStreams extends Streams {
  /** Later records keep their revisions. The stream's last record must not be among those dropped. */
  dropBefore(stream: string, revision: number): Promise<void>;
}

/** The port that both stores implement. */
export interface EventStore extends Streams {
  /** Names the store in messages. It holds no credentials. */
  readonly label: string;

  readonly recordings: RecordingStreams;

  /**
   * Every stream in commit order, up to where the log ended when the read began, so never part of
   * an append. A position that is not of this log is refused with EINVAL.
   */
  readAll(after?: Position): AsyncIterable<readonly PositionedRecord[]>;

  /** Every stream in reverse commit order, from the log's end or from just before a position. */
  readAllBackwards(before?: Position): AsyncIterable<readonly PositionedRecord[]>;

  /** Like readAll, but waits for more until aborted, and reconnects if the connection is lost. */
  follow(
    after: Position | undefined,
    signal: AbortSignal,
  ): AsyncIterable<readonly PositionedRecord[]>;

  /** The position of the log's last record. */
  end(): Promise<Position | undefined>;

  /** If the store has to fetch the records to find the changes, it also passes them to `onPage`. */
  changesSince(position: Position | undefined, onPage?: OnPage): Promise<Changes>;

  close(): Promise<void>;
}
