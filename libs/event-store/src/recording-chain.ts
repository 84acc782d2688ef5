import { isName, RefusalError } from '@domainset/domain';
import { canonicalJson } from './canonical-json.js';
import { checkedPages, isOnChain, type Link } from './chain.js';
import { hashOf, NO_HASH } from './envelope.js';
import type { EventStore, LogRecord, NewRecord } from './event-store.js';
import { DamagedStreamError, StoreError } from './store-error.js';

/** A host's recording is three streams. Evidence is apart so that incidents are quick to list. */
export const RECORDING_CHAINS = ['incidents', 'evidence', 'pictures'] as const;

export type RecordingChainName = (typeof RECORDING_CHAINS)[number];

const VERSION = 1;
const MOST_CONFLICTS = 20;

/**
 * The fields of every record in a recording. A record holds the previous hash, and refers to others
 * by distance and never by revision. So a chain still verifies after its oldest records are
 * dropped, or when it is copied to another store.
 */
export interface Chained extends Link {
  readonly host: string;
  readonly track: RecordingChainName;
  readonly version: number;
  readonly previous: string;
  readonly type: string;
  readonly time: string;
  /** How many records before this one retention has kept. Without it, all are. */
  readonly kept?: number;
}

export type Content<Item extends Chained> = Item extends Chained
  ? Omit<Item, 'host' | 'track' | 'version' | 'previous' | keyof Link>
  : never;

export function streamOf(host: string, chain: RecordingChainName): string {
  return `${host}/${chain}`;
}

/** The host that a recording's stream belongs to. Undefined for any other stream. */
export function hostOfRecordingStream(stream: string): string | undefined {
  const [host] = stream.split('/');
  return isName(host) && RECORDING_CHAINS.some((chain) => stream === streamOf(host, chain))
    ? host
    : undefined;
}

export function oldestKept({ revision, kept = revision }: Chained): number {
  return Math.max(0, revision - kept);
}

/** The id is derived from the hash, so a server recognises a duplicate from any writer. */
export function newRecord(record: LogRecord, type: string): NewRecord {
  const id = record.hash.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
  return { ...record, id, type };
}

/** Checks a record against its hash, and against the previous record if that is given. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the stream says what it holds
export function unchain<Item extends Chained>(
  record: LogRecord,
  before?: Pick<Link, 'hash'>,
): Item {
  const { stream, revision } = record;
  const item = verifiedItem(record);
  if (!item) {
    throw new DamagedStreamError(stream, revision, 'the entry does not match its hash');
  }
  if (item.version > VERSION) {
    const message = `The recording of ${item.host} is of a later release. Nothing was changed. Upgrade domainset.`;
    throw new StoreError(message);
  }
  if (streamOf(item.host, item.track) !== stream || (before && before.hash !== item.previous)) {
    throw new DamagedStreamError(stream, revision, 'the entry does not follow the one before it');
  }
  return item as Item;
}

/** One stream of a host's recording. Every record that it returns has been verified. */
export class RecordingChain<Item extends Chained = Chained> {
  readonly stream: string;

  constructor(
    private readonly store: EventStore,
    private readonly host: string,
    private readonly name: RecordingChainName,
  ) {
    this.stream = streamOf(host, name);
  }

  async head(): Promise<Item | undefined> {
    const record = await this.store.recordings.head(this.stream);
    return record && unchain<Item>(record);
  }

  async at(revision: number): Promise<Item> {
    const [item] = await this.slice(revision, revision);
    return item as Item;
  }

  includes(link: Link): Promise<boolean> {
    return isOnChain(this.store.recordings, this.stream, link);
  }

  /** Both ends are inclusive. */
  async slice(from: number, to: number): Promise<Item[]> {
    const items: Item[] = [];
    for await (const page of this.read(from, to)) for (const { item } of page) items.push(item);
    return items;
  }

  /** Every record of the range must be there. Those before a fault are yielded before it is thrown. */
  async *read(
    from: number,
    to: number,
    before?: Pick<Link, 'hash'>,
  ): AsyncGenerator<{ item: Item; record: LogRecord }[]> {
    let expected = from;
    const missing = (): Error =>
      new DamagedStreamError(this.stream, expected, 'the entry is missing');
    yield* checkedPages(this.store.recordings.read(this.stream, { from, to }), (record) => {
      if (record.revision !== expected) throw missing();
      const item = unchain<Item>(record, before);
      [before, expected] = [record, expected + 1];
      return { item, record };
    });
    if (expected <= to) throw missing();
  }

  /** The records that retention has kept. If the last one is damaged, every stored record. */
  async *kept(): AsyncGenerator<{ item: Item; record: LogRecord }[]> {
    const last = await this.store.recordings.head(this.stream);
    if (!last) return;
    const head = verifiedItem(last);
    if (head) {
      yield* this.read(oldestKept(head), head.revision);
      return;
    }
    for await (const [first = last] of this.store.recordings.read(this.stream)) {
      yield* this.read(first.revision, last.revision);
      return;
    }
  }

  seal(before: Link | undefined, content: Content<Item>): { item: Item; record: NewRecord } {
    const previous = before?.hash ?? NO_HASH;
    const fields = { ...content, host: this.host, track: this.name, version: VERSION, previous };
    const body = canonicalJson(fields);
    const link = { revision: (before?.revision ?? -1) + 1, hash: hashOf(body, previous) };
    const item = { ...fields, ...link } as unknown as Item;
    return { item, record: newRecord({ stream: this.stream, body, ...link }, item.type) };
  }

  /** Appends the records that `draft` builds on the head, and retries if another writer came first. */
  async extend<Draft extends { readonly records: readonly NewRecord[] }>(
    draft: (head: Item | undefined) => Draft | Promise<Draft>,
  ): Promise<Draft> {
    for (let conflicts = 0; conflicts < MOST_CONFLICTS; conflicts++) {
      const drafted = await draft(await this.head());
      if ((await this.store.recordings.append(drafted.records)) === 'appended') return drafted;
    }
    const message = `Others kept writing to the recording of ${this.host} first. Send it again.`;
    throw new RefusalError('EAGAIN', message);
  }

  dropBefore(revision: number): Promise<void> {
    return this.store.recordings.dropBefore(this.stream, revision);
  }
}

function verifiedItem({ body, revision, hash }: LogRecord): Chained | undefined {
  try {
    const item = JSON.parse(body) as Chained;
    return hashOf(body, item.previous) === hash
      ? Object.assign(item, { revision, hash })
      : undefined;
  } catch {
    return undefined;
  }
}
