import type { RecordingEntry } from '@domainset/domain';
import { type EventStore, Track } from '@domainset/event-store';
import { type Fate, PictureAppend, type Sending } from './picture-append.js';
import { Reel } from './reel.js';
import type { StoredEntry } from './stored-entry.js';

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
      const draft = await this.track.extend(async (head) => {
        const append = new PictureAppend(this.track, head, sending);
        for (const entry of entries.slice(fates.length)) if (!(await append.add(entry))) break;
        return append;
      });
      fates.push(...draft.fates);
      if (draft.dropBefore) await this.track.dropBefore(draft.dropBefore);
    }
    return fates;
  }
}
