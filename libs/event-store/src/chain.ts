import type { HostEvent } from '@domainset/domain';
import { type AnyEvent, type Logged, NO_HASH, unseal } from './envelope.js';
import type { EventStore, LogRecord, RevisionRange, Streams } from './event-store.js';
import { DamagedStreamError } from './store-error.js';

/** A point of a stream. Its hash stands for the whole history up to it. */
export interface Link {
  readonly revision: number;
  readonly hash: string;
}

export const STREAM_START: Link = { revision: -1, hash: NO_HASH };

async function recordAt(
  store: Streams,
  stream: string,
  revision: number,
): Promise<LogRecord | undefined> {
  for await (const page of store.read(stream, { from: revision, to: revision })) return page[0];
  return undefined;
}

/** Whether the stream has this hash at this revision, so that a cache built up to it is valid. */
export async function isOnChain(store: Streams, stream: string, link: Link): Promise<boolean> {
  // A link read from a damaged cache can hold any value.
  const { revision, hash } = link;
  if (revision === STREAM_START.revision) return hash === STREAM_START.hash;
  if (!Number.isSafeInteger(revision) || revision < 0) return false;
  return (await recordAt(store, stream, revision))?.hash === hash;
}

/** Checks that a record comes next after a link, and parses it. */
export function unsealAfter<Event extends AnyEvent = HostEvent>(
  link: Link,
  record: LogRecord,
): Logged<Event> {
  const next = link.revision + 1;
  if (record.revision === next) return unseal(record, link.hash);
  const fault = record.revision > next ? 'the event is missing' : 'an earlier event is repeated';
  throw new DamagedStreamError(record.stream, next, fault);
}

/**
 * Passes each record through a check. The records before a fault are yielded before it is thrown,
 * so the past of a damaged stream stays readable.
 */
export async function* checkedPages<Item>(
  pages: AsyncIterable<readonly LogRecord[]>,
  check: (record: LogRecord) => Item,
): AsyncGenerator<Item[]> {
  for await (const page of pages) {
    const items: Item[] = [];
    try {
      for (const record of page) items.push(check(record));
    } finally {
      if (items.length > 0) yield items;
    }
  }
}

/** The events after a link, in pages, each checked against the chain. */
export async function* eventsAfter<Event extends AnyEvent = HostEvent>(
  store: EventStore,
  stream: string,
  link: Link,
  to?: number,
): AsyncGenerator<readonly Logged<Event>[]> {
  let last = link;
  if (to !== undefined && to <= last.revision) return;
  yield* checkedPages(store.read(stream, { from: last.revision + 1, to }), (record) => {
    const event = unsealAfter<Event>(last, record);
    last = record;
    return event;
  });
}

/** The events in a range of revisions, checked against the chain from the one before it. */
export async function* eventsIn<Event extends AnyEvent = HostEvent>(
  store: EventStore,
  stream: string,
  { from = 0, to }: RevisionRange = {},
): AsyncGenerator<readonly Logged<Event>[]> {
  const before = from > 0 ? await recordAt(store, stream, from - 1) : STREAM_START;
  yield* eventsAfter<Event>(store, stream, before ?? { revision: from - 1, hash: NO_HASH }, to);
}

export async function eventAt(
  store: EventStore,
  stream: string,
  revision: number,
): Promise<Logged | undefined> {
  for await (const page of eventsIn(store, stream, { from: revision, to: revision })) {
    return page[0];
  }
  return undefined;
}
