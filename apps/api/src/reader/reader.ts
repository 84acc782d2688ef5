import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { STORAGE, type Storage } from '@domainset/application';
import { Thread } from '@domainset/event-store';
import { Log } from '../observe/log.js';
import type { ReaderMethods } from './reader-worker.js';

/**
 * The worker thread that answers slow queries and writes the cache. It shares only the store and
 * the cache's file with the main thread, which decides commands. Reading them needs no lock.
 */
@Injectable()
export class Reader implements OnModuleDestroy {
  private current?: Thread<ReaderMethods>;
  private isClosed = false;

  constructor(
    @Inject(STORAGE) private readonly storage: Storage,
    @Inject(Log) private readonly log: Log,
  ) {}

  /** Restarts the thread if it has died, say of a huge answer. Writes do not depend on it. */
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
