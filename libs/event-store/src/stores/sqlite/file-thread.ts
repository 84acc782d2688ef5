import { Thread } from '../../thread.js';
import type { FileMethods } from './file-worker.js';
import type { Operation, OutcomeOf, TableAccess, ValuesOf } from './table-access.js';

/** A StoreFile on a thread of its own, so that this one goes on working while the disk syncs. */
export class FileThread implements TableAccess {
  private readonly thread: Thread<FileMethods>;

  constructor(
    readonly path: string,
    create: boolean,
  ) {
    this.thread = new Thread(`The store ${path}`, '#file-worker', { path, create });
  }

  call<Name extends Operation>(name: Name, ...values: ValuesOf<Name>): Promise<OutcomeOf<Name>> {
    return this.thread.call('call', [name, values]) as Promise<OutcomeOf<Name>>;
  }

  open(): Promise<void> {
    return this.thread.call('open', undefined);
  }

  close(): Promise<void> {
    return this.thread.close();
  }
}
