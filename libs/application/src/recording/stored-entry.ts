import { hash } from 'node:crypto';
import {
  type Boot,
  type GapCause,
  jsonBytes,
  type Picture,
  type PictureChange,
  RECORDING,
  type RecordingEntry,
} from '@domainset/domain';
import type { Chained, Content } from '@domainset/event-store';

/** Each entry carries what the next one needs, so a writer holds nothing in memory for a host. */
interface Placed extends Chained {
  readonly run: string;
  readonly last?: boolean;
  /** The id of the boot. */
  readonly boot: string;
  /** How many entries back lies the whole picture that it builds on. */
  readonly back: number;
  /**
   * How many entries back its era began. An era is a run of entries whose times rise and pass no
   * entry of another era. A new one begins when a wrong clock is corrected.
   */
  readonly era: number;
  readonly kept: number;
  /** The bytes stored, less the daily budget accrued by `received`. Negative if some is unused. */
  readonly spent: number;
  /** When it was stored, by the clock of the process that stored it. */
  readonly received?: string;
  /** Its `time` less its retention time, in milliseconds. Absent if they are equal. */
  readonly skipped?: number;
  /** The bytes of the entries from its whole picture to itself. */
  readonly bytes?: number;
  /** The picture has at most this many workloads after it. */
  readonly rows?: number;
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
 * far `ahead` of the clock here; a later agent has `displaced` the one that sent it; it is a change
 * whose whole picture is `missing`; or the host has used up its byte budget and is `capped`.
 */
export type Omission = 'covered' | 'ahead' | 'displaced' | 'missing' | 'capped';

/** What the process that stores an entry knows of it. */
export interface Reception {
  readonly now: number;
  readonly actor: string;
}

/** An entry as it is stored, but for the count of its picture's workloads. */
export type Placement = Content<StoredEntry> & { readonly bytes: number };

export const DAY_MS = 86_400_000;

export function isAhead(time: string, now: number): boolean {
  return Date.parse(time) - now > RECORDING.clockLeadMs;
}

/**
 * The time by which retention counts an entry's age. It never goes back, and it advances by at most
 * a day from one entry to the next, so no wrong clock can make the whole recording look old.
 */
export function retentionTime({ time, skipped = 0 }: { time: string; skipped?: number }): number {
  return Date.parse(time) - skipped;
}

/** Each host's days begin at an hour of its own, so that a fleet's daily work is spread out. */
export function beginsDay(head: StoredEntry, next: Placement): boolean {
  const offset = Number.parseInt(hash('sha256', head.host).slice(0, 8), 16);
  const dayOf = (time: number): number => Math.floor((time + offset) / DAY_MS);
  return dayOf(retentionTime(next)) !== dayOf(retentionTime(head));
}

/** The entry as it is stored after `head`, or why it is not. Its time must be unrecorded. */
export function placeAfter(
  head: StoredEntry | undefined,
  entry: RecordingEntry,
  { now, actor }: Reception,
  beginsEra: boolean,
): Placement | Omission {
  const { time, run, last } = entry;
  const elapsed = head && !beginsEra ? Date.parse(time) - Date.parse(head.time) : 0;
  const isSoon = head && !beginsEra && elapsed <= RECORDING.silenceMs;
  if (isSoon && run < head.run && !head.last) return 'displaced';
  const follows = isSoon && run === head.run && entry.after === head.time;
  const size = jsonBytes(entry) + RECORDING.overheadBytes;
  const spent = spentBy(head, now) + size;
  if (spent > RECORDING.bytesPerDay) return 'capped';

  const skipped = head ? Date.parse(time) - retentionTime(head) - Math.min(elapsed, DAY_MS) : 0;
  const place = {
    time,
    run,
    last,
    spent,
    era: !head || beginsEra ? 0 : head.era + 1,
    kept: head ? head.kept + 1 : 0,
    received: new Date(now).toISOString(),
    skipped: skipped === 0 ? undefined : skipped,
  };
  if (entry.type === 'PictureChanged') {
    const bytes = (head?.bytes ?? 0) + size;
    if (!follows || bytes > RECORDING.keyframeGroupBytes) return 'missing';
    const { type, change } = entry;
    return { ...place, type, boot: head.boot, back: head.back + 1, bytes, data: change };
  }
  const { type, boot, picture } = entry;
  const cause = beginsEra
    ? 'clock'
    : (entry.gap ?? (entry.after === undefined ? 'silent' : 'lost'));
  const gap = !head || follows ? undefined : head.boot === boot.id ? cause : 'reboot';
  const data = { boot, picture, gap };
  return { ...place, type, actor, boot: boot.id, back: 0, bytes: size, data };
}

/** Uses the receiver's clock, since a sender can give its entries any dates. */
function spentBy(head: StoredEntry | undefined, now: number): number {
  if (!head) return 0;
  const { bytesPerDay, savedDays } = RECORDING;
  const days = Math.max(0, now - Date.parse(head.received ?? head.time)) / DAY_MS;
  return Math.ceil(Math.max(-savedDays * bytesPerDay, head.spent - days * bytesPerDay));
}
