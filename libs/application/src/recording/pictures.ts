import type { RecordingEntry } from '@domainset/domain';
import { type EventStore, RecordingChain } from '@domainset/event-store';
import { type AppendContext, type EntryOutcome, PictureAppend } from './picture-append.js';
import { RecordingReader } from './recording-reader.js';
import type { StoredEntry } from './stored-entry.js';

/** A host's whole pictures, and the changes between them. */
export class Pictures {
  private readonly chain: RecordingChain<StoredEntry>;

  constructor(store: EventStore, host: string) {
    this.chain = new RecordingChain(store, host, 'pictures');
  }

  async reader(): Promise<RecordingReader | undefined> {
    const head = await this.chain.head();
    return head && RecordingReader.upTo(this.chain, head);
  }

  async append(
    entries: readonly RecordingEntry[],
    context: AppendContext,
  ): Promise<EntryOutcome[]> {
    const outcomes: EntryOutcome[] = [];
    while (outcomes.length < entries.length) {
      const draft = await this.chain.extend(async (head) => {
        const append = new PictureAppend(this.chain, head, context);
        for (const entry of entries.slice(outcomes.length)) if (!(await append.add(entry))) break;
        return append;
      });
      outcomes.push(...draft.outcomes);
      if (draft.dropBefore) await this.chain.dropBefore(draft.dropBefore);
    }
    return outcomes;
  }
}
