import {
  applyChanges,
  balanced,
  type Boot,
  type Gap,
  isNoChange,
  type Picture,
  RECORDING,
} from '@domainset/domain';
import {
  gapBefore,
  type StoredChange,
  type StoredEntry,
  type StoredPicture,
} from './stored-entry.js';
import { oldestKept, type Track } from './track.js';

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

/** Entries whose times rise, and that no later era hides. */
interface Span {
  readonly first: StoredEntry;
  readonly last: StoredEntry;
}

/** A whole picture, and the changes that build on it. */
type Scene = readonly [StoredPicture, ...StoredChange[]];

const LOOK_AHEAD = 200;

/** A host's pictures up to one entry, found by time. Reaching any costs a search and one scene. */
export class Reel {
  private constructor(
    private readonly track: Track<StoredEntry>,
    private readonly spans: readonly Span[],
    readonly start: string,
    readonly head: StoredEntry,
  ) {}

  static async upTo(track: Track<StoredEntry>, head: StoredEntry): Promise<Reel> {
    const oldest = oldestKept(head);
    const spans: Span[] = [];
    let start: string | undefined;
    for (let end = head; ; end = await track.at(end.revision - end.era - 1)) {
      const first = await track.at(Math.max(oldest, end.revision - end.era));
      const later = start;
      if (later === undefined || first.time < later) {
        const last = await lastWhere(track, { first, last: end }, (time) => !later || time < later);
        spans.unshift({ first, last });
      }
      start = later !== undefined && later < first.time ? later : first.time;
      if (first.revision === oldest) return new Reel(track, spans, start, head);
    }
  }

  /** With `orLast`, a gap of any length comes with the last picture before it. */
  async moment(time: string, orLast = false): Promise<RecordedMoment> {
    const entry = await this.entryAt(time);
    if (!entry) return { gap: { to: this.start, cause: 'unrecorded' }, next: this.start };
    const scene = await this.sceneOf(entry);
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
    const start = await this.pictureAt(from);
    for (const { first, last } of this.spans.filter((span) => span.last.revision >= start)) {
      for await (const page of this.track.read(Math.max(start, first.revision), last.revision)) {
        const entries = page.map(({ item }) => item);
        const past = entries.findIndex(({ time }) => time > to);
        yield past < 0 ? entries : entries.slice(0, past + 1);
        if (past >= 0) return;
      }
    }
  }

  /** The revision of the whole picture in force at a time, or of the oldest. */
  async pictureAt(time: string): Promise<number> {
    const entry = await this.entryAt(time);
    return entry ? entry.revision - entry.back : oldestKept(this.head);
  }

  private async entryAt(time: string): Promise<StoredEntry | undefined> {
    const span = this.spans.findLast(({ first }) => first.time <= time);
    return span && lastWhere(this.track, span, (each) => each <= time);
  }

  private async sceneOf({ revision, back }: StoredEntry): Promise<Scene> {
    return (await this.track.slice(revision - back, revision)) as unknown as Scene;
  }

  private async after({ revision }: StoredEntry, most: number): Promise<StoredEntry[]> {
    const span = this.spans.find(({ last }) => last.revision > revision);
    if (!span) return [];
    const from = Math.max(revision + 1, span.first.revision);
    return this.track.slice(from, Math.min(span.last.revision, from + most - 1));
  }

  /** The time of the first change among these entries, or else after them. */
  private async changeAmong(entries: readonly StoredEntry[]): Promise<string | undefined> {
    const last = entries.at(-1);
    if (!last) return undefined;
    return entries.find(isChange)?.time ?? this.changeAmong(await this.after(last, LOOK_AHEAD));
  }

  private async changeBefore(entry: StoredEntry, scene: Scene): Promise<string | undefined> {
    if (entry.back > 0) return scene.slice(0, entry.back).findLast(isChange)?.time;
    const earlier = await this.entryAt(new Date(Date.parse(entry.time) - 1).toISOString());
    return earlier && lastChangeOf(await this.sceneOf(earlier)).time;
  }
}

/** The gap between an entry and the next or, if there is none yet, a later time. */
export function gapAfter(
  entry: StoredEntry,
  next: StoredEntry | undefined,
  time: string,
): Gap | undefined {
  if (!next)
    return entry.last || !isRecent(entry, time) ? { from: entry.time, cause: 'silent' } : undefined;
  const cause = gapBefore(next);
  return cause && { from: entry.time, to: next.time, cause };
}

function isRecent(entry: StoredEntry, time: string): boolean {
  return Date.parse(time) - Date.parse(entry.time) <= RECORDING.silenceMs;
}

function isChange(entry: StoredEntry): boolean {
  return entry.type === 'PictureTaken' || !isNoChange(entry.data);
}

function lastChangeOf(scene: Scene): StoredEntry {
  return scene.findLast(isChange) ?? scene[0];
}

/** A binary search. The span's first entry must pass. */
async function lastWhere(
  track: Track<StoredEntry>,
  { first, last }: Span,
  passes: (time: string) => boolean,
): Promise<StoredEntry> {
  if (passes(last.time)) return last;
  let [found, beyond] = [first, last.revision];
  while (beyond - found.revision > 1) {
    const middle = await track.at(Math.floor((found.revision + beyond) / 2));
    if (passes(middle.time)) found = middle;
    else beyond = middle.revision;
  }
  return found;
}
