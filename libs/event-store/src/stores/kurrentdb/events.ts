import type { EventData } from '@kurrent/kurrentdb-client';
import type { LogRecord, NewRecord, Position, PositionedRecord } from '../../event-store.js';
import { positionAt } from '../position.js';
import type { RecordedEvent } from './read-response.js';

/** Where an event lies in the server's log. */
export interface LogOffset {
  readonly commit: bigint;
  readonly prepare: bigint;
}

/** The body is the event's data, and the hash is in its metadata. */
export function toEvent({ id, type, body, hash }: NewRecord): EventData {
  const data = valueWrittenAs(body);
  const event = { id, type, metadata: { hash } };
  return data === undefined
    ? { ...event, contentType: 'application/octet-stream', data: Buffer.from(body) }
    : { ...event, contentType: 'application/json', data };
}

/** Takes any event. One that Domainset did not write gives a record that will not verify. */
export function toRecord(event: RecordedEvent, prefix: string): LogRecord {
  const hash = parseObject(event.metadata)?.hash;
  return {
    stream: event.stream.slice(prefix.length),
    revision: event.revision,
    body: event.data,
    hash: typeof hash === 'string' ? hash : '',
  };
}

export function toPositionedRecord(event: RecordedEvent, prefix: string): PositionedRecord {
  const record = toRecord(event, prefix);
  return { ...record, position: positionAt(`${event.commit}.${event.prepare}`, record.hash) };
}

export function offsetOf(position: Position | undefined): LogOffset | undefined {
  const [, commit, prepare] = /^(\d{1,18})\.(\d{1,18})-/.exec(position ?? '') ?? [];
  if (commit === undefined || prepare === undefined) return undefined;
  const offset = { commit: BigInt(commit), prepare: BigInt(prepare) };
  // The server answers a commit position below the prepare position with an internal error.
  return offset.commit < offset.prepare ? undefined : offset;
}

export function isAfter(position: Position, other: Position): boolean {
  const [a, b] = [offsetOf(position), offsetOf(other)];
  if (a === undefined || b === undefined) return false;
  return a.commit === b.commit ? a.prepare > b.prepare : a.commit > b.commit;
}

/** The client sends JSON only through JSON.stringify, so it needs a value that gives this text. */
function valueWrittenAs(body: string): Record<string, unknown> | undefined {
  const plain = parseObject(body);
  if (plain === undefined || JSON.stringify(plain) === body) return plain;
  const sorted = parseObject(body, withSortedKeys);
  return JSON.stringify(sorted) === body ? sorted : undefined;
}

/** Objects list the key "2" before "10", unlike canonical JSON. Only a proxy can reorder them. */
function withSortedKeys(_key: string, value: unknown): unknown {
  if (!isObject(value)) return value;
  return new Proxy(value, { ownKeys: (target) => Object.keys(target).sort() });
}

export function parseObject(
  json: string,
  revive?: (key: string, value: unknown) => unknown,
): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(json, revive);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
