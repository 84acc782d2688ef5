import { constants } from 'node:buffer';
import { type ErrorCode, isName, RefusalError } from '@domainset/domain';
import {
  ACCESS_STREAM,
  canonicalJson,
  DamagedStreamError,
  type LogRecord,
  type NewRecord,
} from '@domainset/event-store';
import { type Line, readLines } from '@domainset/text';
import type { ChainEnds } from '../recording/archive.js';

/** Earlier releases wrote any event that fitted in a string. */
export const MOST_EVENT_BYTES = constants.MAX_STRING_LENGTH;

const USE_ANOTHER = 'Use a whole, unedited file from "domainset backup".';

export interface BackupRecord extends NewRecord {
  /** Where it stands in the file, from 1. */
  readonly line: number;
  /** How many events of its decision are still to come. */
  readonly toFollow: number;
}

/** Receives the lines of recordings. Without it, `readBackup` skips them. */
export interface RecordedLines {
  readonly ends: ChainEnds;
  /** Their revisions count from the start of each chain in the file. */
  onPage?(records: readonly BackupRecord[]): void;
}

/** The file cannot be read past a line. */
export class BackupError extends RefusalError {
  override readonly name: string = 'BackupError';

  constructor(
    readonly line: number,
    readonly fault: string,
    code: ErrorCode = 'EINVAL',
  ) {
    super(code, `line ${line}: ${fault}. ${USE_ANOTHER}`);
  }
}

/** Turns the damage that a check finds into a fault of the file. */
export function atLine<Value>(line: number, check: () => Value): Value {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof DamagedStreamError)) throw error;
    throw new BackupError(line, `at revision ${error.revision} of ${error.stream}, ${error.fault}`);
  }
}

/** The stored body byte for byte, with `hash` as one more key. */
export function backupLine({ body, hash }: LogRecord): string {
  return `${body.slice(0, -1)},"hash":"${hash}"}\n`;
}

/**
 * The records of a backup file, in pages. It checks the form of each line and that the file ends
 * between decisions, and leaves the hashes to the caller. The records before a fault are yielded
 * before its BackupError is thrown.
 */
export async function* readBackup(
  bytes: AsyncIterable<Uint8Array>,
  recorded?: RecordedLines,
): AsyncGenerator<readonly BackupRecord[]> {
  const unfinished = new Map<string, BackupRecord>();
  for await (const lines of readLines(bytes, MOST_EVENT_BYTES)) {
    const page: BackupRecord[] = [];
    const entries: BackupRecord[] = [];
    try {
      for (const line of lines) {
        const fields = parseLine(line);
        if (fields === undefined) continue;
        if ('track' in fields) {
          if (recorded) entries.push(toEntry(fields, line.number, recorded.ends));
          continue;
        }
        const record = toRecord(fields, line.number, unfinished);
        page.push(record);
        if (record.toFollow > 0) unfinished.set(record.stream, record);
        else unfinished.delete(record.stream);
      }
      if (entries.length > 0) recorded?.onPage?.(entries);
    } finally {
      if (page.length > 0) yield page;
    }
  }
  for (const { line, stream, revision } of unfinished.values()) {
    const fault = `the file is cut short inside a decision, after revision ${revision} of ${stream}`;
    throw new BackupError(line, fault);
  }
}

function parseLine(source: Line): Record<string, unknown> | undefined {
  const line = source.number;
  if ('refusal' in source) {
    const { code, message } = source.refusal;
    throw new BackupError(line, message.replace(/\. .*/s, ''), code);
  }
  const text = source.text.trim();
  return text === '' ? undefined : parseObject(text, line);
}

function toEntry(
  { hash, ...entry }: Record<string, unknown>,
  line: number,
  ends: ChainEnds,
): BackupRecord {
  return atLine(line, () => ({
    ...ends.accept(entry, bodyOf(entry, line), String(hash)),
    line,
    toFollow: 0,
  }));
}

function toRecord(
  { hash, ...event }: Record<string, unknown>,
  line: number,
  unfinished: ReadonlyMap<string, BackupRecord>,
): BackupRecord {
  const { id, type, host: stream, revision, span } = event;
  const lacks = (field: string): BackupError =>
    new BackupError(line, `this is not an event: it has no valid "${field}"`);
  if (typeof hash !== 'string') throw lacks('hash');
  if (typeof id !== 'string') throw lacks('id');
  if (typeof type !== 'string') throw lacks('type');
  if (!isName(stream) && stream !== ACCESS_STREAM) throw lacks('host');
  if (!isCount(revision, 0)) throw lacks('revision');
  if (span !== undefined && !isCount(span, 1)) throw lacks('span');

  const toFollow = (span ?? unfinished.get(stream)?.toFollow ?? 1) - 1;
  return { stream, revision, id, type, body: bodyOf(event, line), hash, line, toFollow };
}

function parseObject(text: string, line: number): Record<string, unknown> {
  if (!text.startsWith('{')) throw new BackupError(line, 'this is not an event in JSON');
  try {
    return JSON.parse(text) as Record<string, unknown>;
  } catch {
    throw new BackupError(line, 'the event is cut short, or is not JSON on one line');
  }
}

/** Canonical again, so that spacing and the order of keys do not matter. */
function bodyOf(event: object, line: number): string {
  try {
    return canonicalJson(event);
  } catch {
    throw new BackupError(line, 'this is nested too deeply to be an event');
  }
}

function isCount(value: unknown, least: number): value is number {
  return Number.isSafeInteger(value) && (value as number) >= least;
}
