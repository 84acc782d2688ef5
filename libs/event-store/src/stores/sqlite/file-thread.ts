import { Thread } from '../../thread.js';
import type { FileMethods } from './file-worker.js';
import { StoreFile } from './store-file.js';
import {
  isWrite,
  type Operation,
  type OutcomeOf,
  type TableAccess,
  type ValuesOf,
} from './table-access.js';

/**
 * A StoreFile that is written on a worker thread, so that the main thread runs on during an fsync.
 * Reads stay on the main thread: they need no lock, and on the worker would wait for each fsync.
 */
export class FileThread implements TableAccess {
  private readonly thread: Thread<FileMethods>;
  private readonly reading: StoreFile;

  constructor(
    readonly path: string,
    create: boolean,
  ) {
    this.thread = new Thread(`The store ${path}`, '#file-worker', { path, create });
    this.reading = new StoreFile(path, false);
  }

  call<Name extends Operation>(name: Name, ...values: ValuesOf<Name>): Promise<OutcomeOf<Name>> {
    const onThread = (): Promise<OutcomeOf<Name>> =>
      this.thread.call('call', [name, values]) as Promise<OutcomeOf<Name>>;
    // Once the worker has ended, reads fail too, so that the store does not appear healthy.
    if (isWrite(name) || this.thread.ended !== undefined) return onThread();
    // A failed read is repeated on the worker, since only the writer can checkpoint a moved file.
    return this.reading.call(name, ...values).catch(onThread);
  }

  async open(): Promise<void> {
    await this.thread.call('open', undefined);
    await this.reading.open();
  }

  async close(): Promise<void> {
    await this.reading.close();
    await this.thread.close();
  }
}
