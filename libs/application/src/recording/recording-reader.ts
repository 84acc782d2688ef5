import {
  applyChanges,
  balanced,
  type Boot,
  type Gap,
  type GapCause,
  isNoChange,
  type Picture,
  RECORDING,
} from '@domainset/domain';
import type { RecordingChain } from '@domainset/event-store';
import { lastWhere, type Span, spansUpTo } from './spans.js';
import type { StoredChange, StoredEntry, StoredPicture } from './stored-entry.js';

/** A host's real memory at a moment. */
export interface RecordedMoment {
  /** Absent in a gap, except in its first three minutes. */
  readonly picture?: Picture;
  /** When the picture last changed. */
  readonly time?: string;
  readonly boot?: Boot;
  /** The moment lies in this gap, so a picture beside it is only the last one known. */
  readonly gap?: Gap;
  /** The moments before and after at which the picture changed. */
  readonly previous?: string;
  readonly next?: string;
}

/** A whole picture, and the changes that build on it. */
type PictureGroup = readonly [StoredPicture, ...StoredChange[]];

const LOOK_AHEAD = 200;

/** Finds a host's pictures by time. Each costs a binary search and a read of one picture group. */
export class RecordingReader {
  private constructor(
    private readonly chain: RecordingChain<StoredEntry>,
    private readonly spans: readonly Span[],
    /** The entry that was stored last. */
    readonly head: StoredEntry,
  ) {}

  static async upTo(
    chain: RecordingChain<StoredEntry>,
    head: StoredEntry,
  ): Promise<RecordingReader> {
    return new RecordingReader(chain, await spansUpTo(chain, head), head);
  }

  /** The earliest time that is recorded. */
  get start(): string {
    return (this.spans[0]?.first ?? this.head).time;
  }

  /** The latest time that is recorded. */
  get end(): string {
    return (this.spans.at(-1)?.last ?? this.head).time;
  }

  /** Whether a time is that of an entry, or lies between two with no gap. */
  async covers(time: string): Promise<boolean> {
    const entry = await this.entryAt(time);
    const [next] = entry ? await this.after(entry, 1) : [];
    return (
      entry?.time === time || (entry !== undefined && next !== undefined && !gapCause(entry, next))
    );
  }

  /** The time of the next entry after the head, if an earlier era has one. */
  async timeAfterHead(): Promise<string | undefined> {
    return (await this.after(this.head, 1))[0]?.time;
  }

  /** With `orLast`, a gap of any length comes with the last picture before it. */
  async moment(time: string, orLast = false): Promise<RecordedMoment> {
    const entry = await this.entryAt(time);
    if (!entry) return { gap: { to: this.start, cause: 'unrecorded' }, next: this.start };
    const group = await pictureGroupOf(this.chain, entry);
    const shown = lastChangeOf(group);
    const following = await this.after(entry, 1);
    const gap = time === entry.time ? undefined : gapAfter(entry, following[0], time);
    const next = await this.changeAmong(following);
    if (gap && !orLast && !isRecent(entry, time)) return { gap, previous: shown.time, next };

    const [{ data }, ...changes] = group;
    const picture = balanced(
      applyChanges(
        data.picture,
        changes.map((each) => each.data),
      ),
    );
    const previous = await this.changeBefore(shown, group);
    return { picture, time: shown.time, boot: data.boot, gap, previous, next };
  }

  /** In pages, from the whole picture in force at `from` to the first entry past `to`. */
  async *between(from: string, to: string): AsyncGenerator<StoredEntry[]> {
    const entry = await this.entryAt(from);
    for (const span of this.spans.slice(entry ? this.spanOf(entry) : 0)) {
      const start = entry && entry.time >= span.first.time ? entry : span.first;
      for await (const page of this.chain.read(start.revision - start.back, span.last.revision)) {
        const entries = page.map(({ item }) => item);
        const past = entries.findIndex(({ time }) => time > to);
        yield past < 0 ? entries : entries.slice(0, past + 1);
        if (past >= 0) return;
      }
    }
  }

  private async entryAt(time: string): Promise<StoredEntry | undefined> {
    const span = this.spans.findLast(({ first }) => first.time <= time);
    return span && lastWhere(this.chain, span, (each) => each.time <= time);
  }

  private spanOf({ time }: StoredEntry): number {
    return this.spans.findLastIndex(({ first }) => first.time <= time);
  }

  private async after(entry: StoredEntry, most: number): Promise<StoredEntry[]> {
    const [own, next] = this.spans.slice(this.spanOf(entry));
    const span = own?.last.revision === entry.revision ? next : own;
    if (!span) return [];
    const from = span === own ? entry.revision + 1 : span.first.revision;
    return this.chain.slice(from, Math.min(span.last.revision, from + most - 1));
  }

  /** The time of the first change among these entries, or else after them. */
  private async changeAmong(entries: readonly StoredEntry[]): Promise<string | undefined> {
    const last = entries.at(-1);
    if (!last) return undefined;
    return entries.find(isChange)?.time ?? this.changeAmong(await this.after(last, LOOK_AHEAD));
  }

  private async changeBefore(entry: StoredEntry, group: PictureGroup): Promise<string | undefined> {
    if (entry.back > 0) return group.slice(0, entry.back).findLast(isChange)?.time;
    const earlier = await this.entryAt(new Date(Date.parse(entry.time) - 1).toISOString());
    return earlier && lastChangeOf(await pictureGroupOf(this.chain, earlier)).time;
  }
}

/** The gap between an entry and the next or, if there is none yet, a later time. */
export function gapAfter(
  entry: StoredEntry,
  next: StoredEntry | undefined,
  time: string,
): Gap | undefined {
  const isOver = entry.last === true || !isRecent(entry, time);
  if (!next) return isOver ? { from: entry.time, cause: 'silent' } : undefined;
  // An older entry that a wrong clock dated in the future does not end the current era.
  if (next.revision < entry.revision && !isOver) return undefined;
  const cause = gapCause(entry, next);
  return cause && { from: entry.time, to: next.time, cause };
}

function gapCause(entry: StoredEntry, next: StoredEntry): GapCause | undefined {
  if (next.revision !== entry.revision + 1) return 'clock';
  return next.type === 'PictureTaken' ? next.data.gap : undefined;
}

function isRecent(entry: StoredEntry, time: string): boolean {
  return Date.parse(time) - Date.parse(entry.time) <= RECORDING.silenceMs;
}

function isChange(entry: StoredEntry): boolean {
  return entry.type === 'PictureTaken' || !isNoChange(entry.data);
}

function lastChangeOf(group: PictureGroup): StoredEntry {
  return group.findLast(isChange) ?? group[0];
}

export async function pictureGroupOf(
  chain: RecordingChain<StoredEntry>,
  { revision, back }: StoredEntry,
): Promise<PictureGroup> {
  return (await chain.slice(revision - back, revision)) as unknown as PictureGroup;
}
