import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { STORAGE, type Storage } from '@domainset/application';
import { Thread } from '@domainset/event-store';
import { Log } from '../observe/log.js';
import type { ReaderMethods } from './reader-worker.js';

/**
 * The thread that answers whatever may take long, and that writes the cache. It shares nothing with
 * the thread that decides but the store and the cache's file, which readers need no lock for.
 */
@Injectable()
export class Reader implements OnModuleDestroy {
  private current?: Thread<ReaderMethods>;
  private isClosed = false;

  constructor(
    @Inject(STORAGE) private readonly storage: Storage,
    @Inject(Log) private readonly log: Log,
  ) {}

  /** One that has died, as of too large an answer, is replaced. Writes never needed it. */
  get thread(): Thread<ReaderMethods> {
    if (this.current && (this.isClosed || this.current.ended === undefined)) return this.current;
    const thread = new Thread<ReaderMethods>('The reader', '#reader', this.storage.place);
    const warn = (cause: unknown): void => {
      if (!this.isClosed) this.log.logger.warn({ cause: String(cause) }, 'The cache is behind.');
    };
    thread.call('keepUp', undefined, { onNote: warn }).catch(warn);
    return (this.current = thread);
  }

  async onModuleDestroy(): Promise<void> {
    this.isClosed = true;
    await this.current?.close();
  }
}
