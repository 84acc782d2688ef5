import { EventEmitter } from 'node:events';

export interface ProposedEvent {
  readonly id: string;
  readonly type: string;
  readonly contentType: string;
  readonly data: Uint8Array;
  readonly metadata: Uint8Array;
}

export interface StoredEvent extends ProposedEvent {
  readonly stream: string;
  readonly revision: number;
  readonly offset: number;
}

/** Offsets are ordered and have gaps, as a real log's do. */
const OFFSET_STEP = 1000;

/** What the stand-in stores, with the server's rules for expected revisions and repeated ids. */
export class EventLog extends EventEmitter<{ appended: [] }> {
  readonly events: StoredEvent[] = [];
  readonly tombstoned = new Set<string>();
  /** Such a stream takes "no stream" as its revision, and carries on its numbering. */
  readonly softDeleted = new Set<string>();
  /** How many events reads have sent, and how many their filters have passed over. */
  sent = 0;
  skipped = 0;
  /** How fast a filter passes over events. This is the rate measured on a real server. */
  skipsPerSecond = 300_000;
  private readonly streams = new Map<string, StoredEvent[]>();

  constructor() {
    super();
    this.setMaxListeners(0);
  }

  stream(name: string): readonly StoredEvent[] {
    return this.streams.get(name) ?? [];
  }

  /** The first revision that reads of a stream give, by the $tb of its metadata. */
  firstOf(name: string): number {
    const last = this.stream(`$$${name}`).at(-1);
    return last?.type === '$metadata'
      ? (JSON.parse(Buffer.from(last.data).toString()).$tb ?? 0)
      : 0;
  }

  /** Where in `events` an offset is, or undefined if no event starts there. */
  indexOf(offset: number) {
    const index = offset / OFFSET_STEP;
    return Number.isInteger(index) ? index : undefined;
  }

  /** Gives the last of the events as stored, or undefined on a conflict. -1 expects no stream. */
  append(name: string, expected: number, proposed: readonly ProposedEvent[]) {
    const stream = this.streams.get(name) ?? [];
    const recreated = expected === -1 && this.softDeleted.delete(name);
    if (expected !== stream.length - 1 && !recreated) {
      // Only ids are compared, and only when the expected revision has passed.
      const repeated = proposed.every(({ id }, index) => stream[expected + 1 + index]?.id === id);
      return repeated ? stream[expected + proposed.length] : undefined;
    }
    this.streams.set(name, stream);
    for (const event of proposed) {
      const offset = this.events.length * OFFSET_STEP;
      const stored = { ...event, stream: name, revision: stream.length, offset };
      stream.push(stored);
      this.events.push(stored);
    }
    this.emit('appended');
    return stream.at(-1);
  }
}
