import { hash as digest } from 'node:crypto';
import { type Command, FORMAT, type HostEvent } from '@domainset/domain';
import { canonicalJson } from './canonical-json.js';
import type { LogRecord, NewRecord } from './event-store.js';
import { DamagedStreamError, StoreError } from './store-error.js';

export const FORMAT_VERSION = FORMAT;

/** Stands in for the previous event's hash at the start of a stream. */
export const NO_HASH = '';

export interface AnyEvent {
  readonly type: string;
  readonly data: object;
}

/** What every event carries beside its type and data. docs/reference/stored-format.md describes it. */
export interface Envelope {
  readonly id: string;
  readonly host: string;
  readonly revision: number;
  readonly version: number;
  /** ISO 8601 in UTC, with milliseconds. It never decreases within a stream. */
  readonly time: string;
  readonly actor: string;
  readonly reason?: string;
  /** `command`, `span` (its count of events) and `requestId` are only on a decision's first event. */
  readonly command?: Command;
  readonly span?: number;
  readonly requestId?: string;
}

export type Logged<Event extends AnyEvent = HostEvent> = Event &
  Envelope & { readonly hash: string };

export function hashOf(body: string, previousHash: string): string {
  return digest('sha256', previousHash + body);
}

export function seal(event: AnyEvent & Envelope, previousHash: string): NewRecord {
  const body = canonicalJson(event);
  const { id, type, host: stream, revision } = event;
  return { stream, revision, id, type, body, hash: hashOf(body, previousHash) };
}

/** Checks a record against the chain, and parses it. */
export function unseal<Event extends AnyEvent = HostEvent>(
  record: LogRecord,
  previousHash: string,
): Logged<Event> {
  if (hashOf(record.body, previousHash) !== record.hash) {
    throw damaged(record, 'the event does not match its hash');
  }
  return parseRecord(record);
}

/** Parses a record without checking its hash, for a reader that has not seen the one before. */
export function parseRecord<Event extends AnyEvent = HostEvent>(record: LogRecord): Logged<Event> {
  const event = parseBody(record);
  if (typeof event.version === 'number' && event.version > FORMAT_VERSION) {
    throw new StoreError(
      `The log of ${record.stream} is in format ${event.version}, and this release reads up to ` +
        `${FORMAT_VERSION}. Nothing was changed. Upgrade domainset.`,
    );
  }
  if (event.host !== record.stream || event.revision !== record.revision) {
    throw damaged(record, 'the event belongs at another place');
  }
  if (typeof event.data !== 'object' || event.data === null || typeof event.time !== 'string') {
    throw damaged(record, 'the event is incomplete');
  }
  event.hash = record.hash;
  return event as unknown as Logged<Event>;
}

function parseBody(record: LogRecord): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(record.body);
    if (typeof value === 'object' && value !== null) return value as Record<string, unknown>;
  } catch {
    // Reported below, like any other body that is not an object.
  }
  throw damaged(record, 'the event is not a JSON object');
}

function damaged({ stream, revision }: LogRecord, fault: string): DamagedStreamError {
  return new DamagedStreamError(stream, revision, fault);
}
