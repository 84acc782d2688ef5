// The worker thread of a FileThread.
import { workerData } from 'node:worker_threads';
import { answerCalls } from '../../thread.js';
import { StoreFile } from './store-file.js';
import type { Operation, ValuesOf } from './table-access.js';

const { path, create } = workerData as { path: string; create: boolean };
const file = new StoreFile(path, create);

const methods = {
  open: (): Promise<void> => file.open(),
  call: ([name, values]: [Operation, ValuesOf<Operation>]): Promise<unknown> =>
    file.call(name, ...values),
  close: (): Promise<void> => file.close(),
};

export type FileMethods = typeof methods;

answerCalls(methods);
