import { hash } from 'node:crypto';
import {
  type Boot,
  type GapCause,
  type Picture,
  type PictureChange,
  RECORDING,
  type RecordingEntry,
} from '@domainset/domain';
import type { Chained, Content } from './track.js';

/** Each entry carries what the next one needs, so a writer holds nothing in memory for a host. */
interface Placed extends Chained {
  readonly run: string;
  readonly last?: boolean;
  /** The id of the boot. */
  readonly boot: string;
  /** How many entries back lies the whole picture that it builds on. */
  readonly back: number;
  /** How many entries back times have risen. Only a clock that was far ahead begins a new era. */
  readonly era: number;
  readonly kept: number;
  /** The bytes stored on its day, its own included. */
  readonly spent: number;
}

export interface StoredPicture extends Placed {
  readonly type: 'PictureTaken';
  readonly actor: string;
  readonly data: { readonly boot: Boot; readonly picture: Picture; readonly gap?: GapCause };
}

export interface StoredChange extends Placed {
  readonly type: 'PictureChanged';
  readonly data: PictureChange;
}

export type StoredEntry = StoredPicture | StoredChange;

/**
 * Why an entry is not stored: its time is `covered` already, as when it is sent again; it is too
 * far `ahead` of the clock here; a later agent has `displaced` its own; it is a change to a picture
 * that is `missing`; or the day's bytes are spent and it is `capped`.
 */
export type Omission = 'covered' | 'ahead' | 'displaced' | 'missing' | 'capped';

export const DAY_MS = 86_400_000;
/** Far more than a recorder lets follow one picture. It bounds a reader's work. */
const MOST_CHANGES = 10_000;

export function gapBefore(entry: StoredEntry): GapCause | undefined {
  return entry.type === 'PictureTaken' ? entry.data.gap : undefined;
}

/** Each host's days begin at an hour of its own, so that a fleet's daily work is spread out. */
export function beginsDay(
  { host, time }: StoredEntry,
  next: Pick<RecordingEntry, 'time'>,
): boolean {
  const offset = Number.parseInt(hash('sha256', host).slice(0, 8), 16);
  const dayOf = (each: string): number => Math.floor((Date.parse(each) + offset) / DAY_MS);
  return dayOf(next.time) !== dayOf(time);
}

/** The entry as it is stored after `head`, or why it is not. */
export function placeAfter(
  head: StoredEntry | undefined,
  entry: RecordingEntry,
  { now, actor }: { readonly now: number; readonly actor: string },
): Content<StoredEntry> | Omission {
  const { time, run, last } = entry;
  const isAhead = (each: string): boolean => Date.parse(each) - now > RECORDING.clockLeadMs;
  if (isAhead(time)) return 'ahead';
  const isFresh = now - Date.parse(time) <= RECORDING.clockLeadMs;
  const beginsEra = head !== undefined && time <= head.time;
  if (beginsEra && !(isAhead(head.time) && isFresh)) return 'covered';

  const isSoon =
    head && !beginsEra && Date.parse(time) - Date.parse(head.time) <= RECORDING.silenceMs;
  if (isSoon && run < head.run && !head.last) return 'displaced';
  const follows = isSoon && run === head.run && entry.after === head.time;
  const spent = !head || beginsDay(head, entry) ? 0 : head.spent;
  const size = Buffer.byteLength(JSON.stringify(entry)) + RECORDING.overheadBytes;
  if (spent + size > RECORDING.bytesPerDay) return 'capped';

  const era = !head || beginsEra ? 0 : head.era + 1;
  const place = { time, run, last, era, kept: head ? head.kept + 1 : 0, spent: spent + size };
  if (entry.type === 'PictureChanged') {
    if (!follows || head.back >= MOST_CHANGES) return 'missing';
    return { ...place, type: entry.type, boot: head.boot, back: head.back + 1, data: entry.change };
  }
  const { type, boot, picture } = entry;
  const cause = beginsEra
    ? 'clock'
    : (entry.gap ?? (entry.after === undefined ? 'silent' : 'lost'));
  const gap = !head || follows ? undefined : head.boot === boot.id ? cause : 'reboot';
  return { ...place, type, actor, boot: boot.id, back: 0, data: { boot, picture, gap } };
}
