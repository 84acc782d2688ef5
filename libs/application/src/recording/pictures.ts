import type { RecordingEntry } from '@domainset/domain';
import { APPEND_BUDGET_BYTES, type EventStore, type NewRecord } from '@domainset/event-store';
import { Reel } from './reel.js';
import { beginsDay, DAY_MS, type Omission, placeAfter, type StoredEntry } from './stored-entry.js';
import { oldestKept, Track } from './track.js';

export type Fate = 'stored' | Omission;

export interface Sending {
  readonly now: number;
  readonly actor: string;
  readonly keptDays: number;
}

interface Draft {
  readonly records: NewRecord[];
  /** Of as many entries as went into it. */
  readonly fates: Fate[];
  dropBefore?: number;
}

/** A host's whole pictures, and the changes between them. */
export class Pictures {
  private readonly track: Track<StoredEntry>;

  constructor(store: EventStore, host: string) {
    this.track = new Track(store, host, 'pictures');
  }

  async reel(): Promise<Reel | undefined> {
    const head = await this.track.head();
    return head && Reel.upTo(this.track, head);
  }

  async append(entries: readonly RecordingEntry[], sending: Sending): Promise<Fate[]> {
    const fates: Fate[] = [];
    while (fates.length < entries.length) {
      const rest = entries.slice(fates.length);
      const draft = await this.track.extend((head) => this.draft(head, rest, sending));
      fates.push(...draft.fates);
      if (draft.dropBefore) await this.track.dropBefore(draft.dropBefore);
    }
    return fates;
  }

  /** One append. A day's first entry opens one, and applies retention. */
  private async draft(
    head: StoredEntry | undefined,
    entries: readonly RecordingEntry[],
    sending: Sending,
  ): Promise<Draft> {
    const draft: Draft = { records: [], fates: [] };
    let [tip, bytes] = [head, 0];
    for (const entry of entries) {
      let content = placeAfter(tip, entry, sending);
      if (typeof content === 'string') {
        draft.fates.push(content);
        continue;
      }
      if (tip && beginsDay(tip, entry)) {
        if (tip !== head) break;
        content = {
          ...content,
          kept: tip.revision + 1 - (await this.oldestToKeep(tip, entry, sending)),
        };
        // What was given up a day ago, so that no reader or backup under way loses its entries.
        draft.dropBefore = oldestKept(tip);
      }
      const { item, record } = this.track.seal(tip, content);
      bytes += Buffer.byteLength(record.body);
      if (tip !== head && bytes > APPEND_BUDGET_BYTES) break;
      tip = item;
      draft.records.push(record);
      draft.fates.push('stored');
    }
    return draft;
  }

  /** By the earlier of two times, so that one leap of a clock does not age the whole recording. */
  private async oldestToKeep(
    head: StoredEntry,
    next: RecordingEntry,
    { keptDays }: Sending,
  ): Promise<number> {
    const cutoff = Math.min(Date.parse(head.time), Date.parse(next.time)) - keptDays * DAY_MS;
    return (await Reel.upTo(this.track, head)).pictureAt(new Date(cutoff).toISOString());
  }
}
