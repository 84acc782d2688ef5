import fs from 'node:fs';
import { join } from 'node:path';
import { type Incident, RECORDING, type RecordingEntry } from '@domainset/domain';

/** What one request can carry, oldest first. */
export interface Batch {
  readonly entries: RecordingEntry[];
  readonly incidents: Incident[];
}

export type Item = RecordingEntry | Incident;

interface Segment {
  readonly name: string;
  readonly kind: keyof Batch;
  bytes: number;
  /** The lines that are not on disk. */
  unsaved: string[];
  /** How many more lines it takes. */
  room: number;
  hasFile: boolean;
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
  private segments: Segment[];
  private next: number;

  constructor(
    /** With none, it keeps what it can in memory. */
    readonly folder?: string,
    private readonly limits = SPOOL_LIMITS,
  ) {
    this.segments = folder === undefined ? [] : segmentsIn(folder);
    this.next = Number.parseInt(this.segments.at(-1)?.name ?? '0', 10) + 1;
  }

  get isEmpty(): boolean {
    return this.segments.length === 0;
  }

  add(item: Item): void {
    const kind = 'kind' in item ? 'incidents' : 'entries';
    // Each line begins on a new one, so that one cut short by a full disk spoils no other.
    const line = `\n${JSON.stringify(item)}`;
    const bytes = Buffer.byteLength(line);
    let segment = this.segments.findLast((each) => each.kind === kind);
    if (!segment || segment.room === 0 || segment.bytes + bytes > SEGMENT_BYTES) {
      const name = `${String(this.next++).padStart(12, '0')}.${kind}`;
      segment = { name, kind, bytes: 0, unsaved: [], room: MOST_LINES[kind], hasFile: false };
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
        segment.hasFile = true;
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
      for (const kind of excess > 0 ? ['entries', 'incidents'] : []) {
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

  /** The next to send, incidents first. It stays until `done` is called. */
  peek(): (Batch & { readonly done: () => void }) | undefined {
    const segment = this.segments.find(({ kind }) => kind === 'incidents') ?? this.segments[0];
    if (!segment) return undefined;
    segment.room = 0;
    // A write that failed half way leaves lines in both places.
    const lines = new Set((this.read(segment) + segment.unsaved.join('')).split('\n'));
    const items = [...lines].flatMap(parsed);
    return { entries: [], incidents: [], [segment.kind]: items, done: () => this.drop(segment) };
  }

  private read({ name, hasFile }: Segment): string {
    return (hasFile && attempt(() => fs.readFileSync(join(this.folder ?? '', name), 'utf8'))) || '';
  }

  private drop(segment: Segment): void {
    this.segments = this.segments.filter((each) => each !== segment);
    if (segment.hasFile) attempt(() => fs.rmSync(join(this.folder ?? '', segment.name)));
  }
}

function segmentsIn(folder: string): Segment[] {
  return (attempt(() => fs.readdirSync(folder)) ?? []).sort().flatMap((name) => {
    const kind = SEGMENT_NAME.exec(name)?.[2] as keyof Batch | undefined;
    const bytes = attempt(() => fs.statSync(join(folder, name)).size) ?? 0;
    return kind ? { name, kind, bytes, unsaved: [], room: 0, hasFile: true } : [];
  });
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
