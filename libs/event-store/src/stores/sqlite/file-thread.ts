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
 * A StoreFile that is written on a thread of its own, so that this one goes on working while the
 * disk syncs. It is read here: a read needs no lock, and there it would wait behind each sync.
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
    // A store that can no longer be written must not look well.
    if (isWrite(name) || this.thread.ended !== undefined) return onThread();
    // Only the writer can make a displaced file whole, so it must meet the failure too.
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
