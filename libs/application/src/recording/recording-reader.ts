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
  /** Absent in a gap, but for its first three minutes. */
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

/** A host's pictures up to one entry, found by time. Reaching any costs a search and one scene. */
export class RecordingReader {
  private constructor(
    private readonly track: RecordingChain<StoredEntry>,
    private readonly spans: readonly Span[],
    /** The entry that was stored last. */
    readonly head: StoredEntry,
  ) {}

  static async upTo(
    track: RecordingChain<StoredEntry>,
    head: StoredEntry,
  ): Promise<RecordingReader> {
    return new RecordingReader(track, await spansUpTo(track, head), head);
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
    const scene = await pictureGroupOf(this.track, entry);
    const shown = lastChangeOf(scene);
    const following = await this.after(entry, 1);
    const gap = time === entry.time ? undefined : gapAfter(entry, following[0], time);
    const next = await this.changeAmong(following);
    if (gap && !orLast && !isRecent(entry, time)) return { gap, previous: shown.time, next };

    const [{ data }, ...changes] = scene;
    const picture = balanced(
      applyChanges(
        data.picture,
        changes.map((each) => each.data),
      ),
    );
    const previous = await this.changeBefore(shown, scene);
    return { picture, time: shown.time, boot: data.boot, gap, previous, next };
  }

  /** In pages, from the whole picture in force at `from` to the first entry past `to`. */
  async *between(from: string, to: string): AsyncGenerator<StoredEntry[]> {
    const entry = await this.entryAt(from);
    for (const span of this.spans.slice(entry ? this.spanOf(entry) : 0)) {
      const start = entry && entry.time >= span.first.time ? entry : span.first;
      for await (const page of this.track.read(start.revision - start.back, span.last.revision)) {
        const entries = page.map(({ item }) => item);
        const past = entries.findIndex(({ time }) => time > to);
        yield past < 0 ? entries : entries.slice(0, past + 1);
        if (past >= 0) return;
      }
    }
  }

  private async entryAt(time: string): Promise<StoredEntry | undefined> {
    const span = this.spans.findLast(({ first }) => first.time <= time);
    return span && lastWhere(this.track, span, (each) => each.time <= time);
  }

  private spanOf({ time }: StoredEntry): number {
    return this.spans.findLastIndex(({ first }) => first.time <= time);
  }

  private async after(entry: StoredEntry, most: number): Promise<StoredEntry[]> {
    const [own, next] = this.spans.slice(this.spanOf(entry));
    const span = own?.last.revision === entry.revision ? next : own;
    if (!span) return [];
    const from = span === own ? entry.revision + 1 : span.first.revision;
    return this.track.slice(from, Math.min(span.last.revision, from + most - 1));
  }

  /** The time of the first change among these entries, or else after them. */
  private async changeAmong(entries: readonly StoredEntry[]): Promise<string | undefined> {
    const last = entries.at(-1);
    if (!last) return undefined;
    return entries.find(isChange)?.time ?? this.changeAmong(await this.after(last, LOOK_AHEAD));
  }

  private async changeBefore(entry: StoredEntry, scene: PictureGroup): Promise<string | undefined> {
    if (entry.back > 0) return scene.slice(0, entry.back).findLast(isChange)?.time;
    const earlier = await this.entryAt(new Date(Date.parse(entry.time) - 1).toISOString());
    return earlier && lastChangeOf(await pictureGroupOf(this.track, earlier)).time;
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
  // An entry that a wrong clock dated later does not end an era that is still being written.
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

function lastChangeOf(scene: PictureGroup): StoredEntry {
  return scene.findLast(isChange) ?? scene[0];
}

export async function pictureGroupOf(
  track: RecordingChain<StoredEntry>,
  { revision, back }: StoredEntry,
): Promise<PictureGroup> {
  return (await track.slice(revision - back, revision)) as unknown as PictureGroup;
}
