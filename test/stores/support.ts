import { createHash, randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { stringify } from 'safe-stable-stringify';
import type { EventStore, LogRecord, NewRecord } from '../../libs/event-store/src/event-store.js';
import { openStore, type OpenOptions } from '../../libs/event-store/src/stores/index.js';

const opened: EventStore[] = [];

afterEach(() => Promise.all(opened.splice(0).map((store) => store.close())));

/** Closes the store when the test ends. */
export function closing(store: EventStore) {
  opened.push(store);
  return store;
}

export async function open(address: string, options?: OpenOptions) {
  return closing(await openStore(address, options));
}

export function opener(defaults: OpenOptions) {
  return (address: string, options?: OpenOptions) => open(address, { ...defaults, ...options });
}

export function records(stream: string, from: number, count = 1, data: unknown = {}): NewRecord[] {
  return Array.from({ length: count }, (_, index) => {
    const fields = { id: randomUUID(), revision: from + index, type: 'PagesAllocated' };
    const body = stringify({ ...fields, host: stream, data })!;
    return { ...fields, stream, body, hash: createHash('sha256').update(body).digest('hex') };
  });
}

/** Only the fields that a read gives back. */
export function stored(list: readonly LogRecord[]): LogRecord[] {
  return list.map(({ stream, revision, body, hash }) => ({ stream, revision, body, hash }));
}

export async function pagesOf<Item>(pages: AsyncIterable<readonly Item[]>) {
  const list = [];
  for await (const page of pages) list.push(page);
  return list;
}

export async function all<Item>(pages: AsyncIterable<readonly Item[]>) {
  return (await pagesOf(pages)).flat();
}

/** Reads on until there are `count` records, and leaves the iterator open. */
export async function take<Item>(pages: AsyncIterator<readonly Item[]>, count: number) {
  const list: Item[] = [];
  while (list.length < count) {
    const next = await pages.next();
    if (next.done) break;
    list.push(...next.value);
  }
  return list;
}

export function following(
  store: EventStore,
  after?: string,
  signal = new AbortController().signal,
) {
  return store.follow(after, signal)[Symbol.asyncIterator]();
}

export async function until(condition: () => boolean | Promise<boolean>) {
  while (!(await condition())) await setTimeout(5);
}

export function storeError(message: RegExp) {
  return { name: 'StoreError', code: 'EIO', message: expect.stringMatching(message) };
}
