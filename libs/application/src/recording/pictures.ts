import type { RecordingEntry } from '@domainset/domain';
import { type EventStore, RecordingChain } from '@domainset/event-store';
import { type Fate, PictureAppend, type Sending } from './picture-append.js';
import { RecordingReader } from './recording-reader.js';
import type { StoredEntry } from './stored-entry.js';

/** A host's whole pictures, and the changes between them. */
export class Pictures {
  private readonly track: RecordingChain<StoredEntry>;

  constructor(store: EventStore, host: string) {
    this.track = new RecordingChain(store, host, 'pictures');
  }

  async reader(): Promise<RecordingReader | undefined> {
    const head = await this.track.head();
    return head && RecordingReader.upTo(this.track, head);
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
