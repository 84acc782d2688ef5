import { randomUUID } from 'node:crypto';
import type { Allocate, Command } from '@domainset/domain';
import { type EventStore, eventsIn, NO_HASH, seal } from '@domainset/event-store';
import { collect } from '../simulation/network.js';

/** One domain of `pages` pages, and the tenant acme. The host is then at revision 3. */
export function hostWith(pages: number, host = 'db1'): Command[] {
  return [
    { type: 'RegisterHost', host, domains: [{ id: 0, size: `${pages}pages` }] },
    { type: 'AdmitTenant', host, tenant: 'acme' },
  ];
}

export function alloc(pages: number, more: Partial<Allocate> = {}): Allocate {
  return { type: 'Allocate', host: 'db1', tenant: 'acme', size: `${pages}pages`, ...more };
}

export function free(
  allocation: string,
  more: { requestId?: string; host?: string } = {},
): Command {
  return { type: 'Free', host: 'db1', tenant: 'acme', allocation, ...more };
}

export function times<Value>(count: number, make: (index: number) => Value) {
  return Array.from({ length: count }, (_, index) => make(index));
}

export function eventsOf(store: EventStore, host = 'db1') {
  return collect(eventsIn(store, host));
}

/** Every record in commit order, without the positions, which differ between stores. */
export async function recordsOf(store: EventStore) {
  return (await collect(store.readAll())).map(({ position, ...record }) => record);
}

/** Appends an event that no handler wrote, on the chain unless `previousHash` says otherwise. */
export async function appendForeign(
  store: EventStore,
  host: string,
  fields: object = {},
  previousHash?: string,
) {
  const head = await store.head(host);
  const envelope = { id: randomUUID(), host, revision: (head?.revision ?? -1) + 1, version: 1 };
  const said = { time: '2026-03-01T00:00:00.000Z', actor: 'oncall' };
  const event = { type: 'DomainsetCreated', data: { domainset: 'round-robin:0' } };
  const whole = { ...envelope, ...said, ...event, ...fields };
  await store.append([seal(whole, previousHash ?? head?.hash ?? NO_HASH)]);
}

/** Counts the records that are read from a store from now on. */
export function countReads(store: EventStore) {
  const counter = { records: 0 };
  const read = store.read.bind(store);
  store.read = async function* (stream, range) {
    for await (const page of read(stream, range)) {
      counter.records += page.length;
      yield page;
    }
  };
  return counter;
}
