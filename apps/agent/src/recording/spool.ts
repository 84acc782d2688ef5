import fs from 'node:fs';
import { join } from 'node:path';
import { type Incident, RECORDING, type RecordingEntry, RefusalError } from '@domainset/domain';

/** What one request can carry, oldest first. */
export interface Batch {
  readonly entries: RecordingEntry[];
  readonly incidents: Incident[];
}

export type Item = RecordingEntry | Incident;

/** In the order in which they are sent. */
export const KINDS = ['incidents', 'entries'] as const;

interface Segment {
  /** Its file's, once it has one. */
  name?: string;
  readonly kind: keyof Batch;
  bytes: number;
  /** The lines that are not on disk. */
  unsaved: string[];
  /** How many more lines it takes. */
  room: number;
}

export interface SpoolLimits {
  readonly bytes: number;
  /** The part of that which may stay in memory, while the disk takes nothing. */
  readonly unsavedBytes: number;
}

/** Over two days of the busiest recording, and months of a steady one. */
export const SPOOL_LIMITS: SpoolLimits = { bytes: 64 * 2 ** 20, unsavedBytes: 4 * 2 ** 20 };

const SEGMENT_BYTES = 128 * 1024;
const SEGMENT_NAME = /^(\d{12})\.(entries|incidents)$/;
const MOST_LINES = {
  entries: RECORDING.entriesPerRequest,
  incidents: RECORDING.incidentsPerRequest,
};

/**
 * What is yet to be sent, as files of JSON lines. A store that answers at once costs no file.
 * Sending twice does no harm, so a file goes only after its receipt.
 */
export class Spool {
  private segments: Segment[] = [];
  /** The number of the next file. Undefined until the folder has been listed. */
  private next?: number;

  constructor(
    /** With none, it keeps what it can in memory. */
    readonly folder?: string,
    private readonly limits = SPOOL_LIMITS,
  ) {
    attempt(() => this.list());
  }

  get isEmpty(): boolean {
    return this.segments.length === 0;
  }

  has(kind: keyof Batch): boolean {
    return this.segments.some((each) => each.kind === kind);
  }

  add(item: Item): void {
    const kind = 'kind' in item ? 'incidents' : 'entries';
    // Each line begins on a new one, so that one cut short by a full disk spoils no other.
    const line = `\n${JSON.stringify(item)}`;
    const bytes = Buffer.byteLength(line);
    let segment = this.segments.findLast((each) => each.kind === kind);
    if (!segment || segment.room === 0 || segment.bytes + bytes > SEGMENT_BYTES) {
      segment = { kind, bytes: 0, unsaved: [], room: MOST_LINES[kind] };
      this.segments.push(segment);
    }
    segment.unsaved.push(line);
    segment.bytes += bytes;
    segment.room--;
  }

  /** Writes what is only in memory. Gives the disk's fault, if it had one. */
  save(): Error | undefined {
    const { folder } = this;
    if (folder === undefined) return undefined;
    try {
      for (const segment of this.segments.filter(({ unsaved }) => unsaved.length > 0)) {
        fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
        segment.name ??= this.newName(segment.kind);
        const options = { mode: 0o600, flush: segment.kind === 'incidents' };
        fs.appendFileSync(join(folder, segment.name), segment.unsaved.join(''), options);
        segment.unsaved = [];
      }
      return undefined;
    } catch (error) {
      return error as Error;
    }
  }

  /** Drops the oldest past a limit, pictures before incidents. Says whether it had to. */
  trim(): boolean {
    const { length } = this.segments;
    const dropPast = (limit: number, weigh: (segment: Segment) => number): void => {
      let excess = this.segments.reduce((sum, each) => sum + weigh(each), -limit);
      for (const kind of excess > 0 ? KINDS.toReversed() : []) {
        for (const segment of this.segments.filter((each) => each.kind === kind)) {
          if (excess <= 0 || weigh(segment) === 0) continue;
          excess -= weigh(segment);
          this.drop(segment);
        }
      }
    };
    dropPast(this.limits.bytes, ({ bytes }) => bytes);
    dropPast(this.limits.unsavedBytes, ({ bytes, unsaved }) => (unsaved.length > 0 ? bytes : 0));
    return this.segments.length < length;
  }

  /** The oldest of a kind. It stays until `done` is called, and so does a file that cannot be read. */
  peek(kind: keyof Batch): (Batch & { readonly done: () => void }) | undefined {
    attempt(() => this.list());
    const segment = this.segments.find((each) => each.kind === kind);
    if (!segment) {
      this.refuseIfUnlisted();
      return undefined;
    }
    segment.room = 0;
    // A write that failed half way leaves lines in both places.
    const lines = new Set((this.read(segment) + segment.unsaved.join('')).split('\n'));
    const items = [...lines].flatMap(parsed);
    return { entries: [], incidents: [], [kind]: items, done: () => this.drop(segment) };
  }

  /** Takes in the files of earlier runs, once. */
  private list(): number {
    if (this.next !== undefined) return this.next;
    const found = this.folder === undefined ? [] : segmentsIn(this.folder);
    this.segments = [...found, ...this.segments];
    return (this.next = Number.parseInt(found.at(-1)?.name ?? '0', 10) + 1);
  }

  private refuseIfUnlisted(): undefined {
    try {
      this.list();
    } catch (error) {
      throw unreadable(this.folder ?? '', error);
    }
    return undefined;
  }

  private newName(kind: keyof Batch): string {
    const number = this.list();
    this.next = number + 1;
    return `${String(number).padStart(12, '0')}.${kind}`;
  }

  private read({ name }: Segment): string {
    if (name === undefined) return '';
    const path = join(this.folder ?? '', name);
    try {
      return fs.readFileSync(path, 'utf8');
    } catch (error) {
      if (isAbsent(error)) return '';
      throw unreadable(path, error);
    }
  }

  private drop(segment: Segment): void {
    const { name } = segment;
    this.segments = this.segments.filter((each) => each !== segment);
    if (name !== undefined) attempt(() => fs.rmSync(join(this.folder ?? '', name)));
  }
}

function segmentsIn(folder: string): Segment[] {
  try {
    return fs
      .readdirSync(folder)
      .sort()
      .flatMap((name) => {
        const kind = SEGMENT_NAME.exec(name)?.[2] as keyof Batch | undefined;
        const bytes = attempt(() => fs.statSync(join(folder, name)).size) ?? 0;
        return kind ? { name, kind, bytes, unsaved: [], room: 0 } : [];
      });
  } catch (error) {
    if (isAbsent(error)) return [];
    throw error;
  }
}

function isAbsent(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '');
}

function unreadable(path: string, error: unknown): RefusalError {
  return new RefusalError(
    'EIO',
    `Cannot read ${path}: ${(error as NodeJS.ErrnoException).code}. It holds a part of the ` +
      'recording that is not sent yet, and is kept. Make it readable, or remove it to give that up.',
  );
}

/** A line that a crash cut short is passed over, and shows as a gap. */
function parsed(line: string): unknown[] {
  return (line && attempt(() => [JSON.parse(line) as unknown])) || [];
}

function attempt<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
