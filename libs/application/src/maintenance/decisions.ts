import {
  DamagedStreamError,
  type Link,
  type LogRecord,
  STREAM_START,
  unsealAfter,
} from '@domainset/event-store';

interface Unfinished<Item> {
  readonly records: Item[];
  readonly span: number;
}

/** Follows the chains of interleaved streams, and gathers their records into whole decisions. */
export class Decisions<Item extends LogRecord> {
  /** Where each stream's last whole decision ends. */
  readonly heads = new Map<string, Link>();
  private readonly unfinished = new Map<string, Unfinished<Item>>();

  /** The decision that this record completes, or nothing yet. Throws DamagedStreamError. */
  add(record: Item): readonly Item[] {
    const { stream, revision, hash } = record;
    const begun = this.unfinished.get(stream);
    const { span } = unsealAfter(
      begun?.records.at(-1) ?? this.heads.get(stream) ?? STREAM_START,
      record,
    );
    if (begun && span !== undefined) throw cutShort(stream, revision);
    const decision = begun ?? { records: [], span: span ?? 1 };
    if (decision.records.push(record) < decision.span) {
      this.unfinished.set(stream, decision);
      return [];
    }
    this.unfinished.delete(stream);
    this.heads.set(stream, { revision, hash });
    return decision.records;
  }

  /** At the end of a log, the streams that stop inside a decision. */
  unfinishedStreams(): DamagedStreamError[] {
    return [...this.unfinished].map(([stream, { records }]) =>
      cutShort(stream, (records[0]?.revision ?? 0) + records.length),
    );
  }
}

function cutShort(stream: string, revision: number): DamagedStreamError {
  return new DamagedStreamError(stream, revision, 'the rest of a decision is missing');
}
