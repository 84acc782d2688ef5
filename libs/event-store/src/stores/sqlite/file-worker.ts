// The far side of a FileThread.
import { parentPort, workerData } from 'node:worker_threads';
import { StoreError } from '../../store-error.js';
import type { Reply, Request } from './file-thread.js';
import { StoreFile } from './store-file.js';

const { path, create } = workerData as { path: string; create: boolean };
const file = new StoreFile(path, create);

async function replyTo({ id, method, values }: Request): Promise<Reply> {
  try {
    const callable = file as Record<Request['method'], (...values: unknown[]) => Promise<unknown>>;
    return { id, value: await callable[method](...values) };
  } catch (error) {
    return error instanceof StoreError ? { id, failure: error.message } : { id, bug: error };
  }
}

parentPort?.on('message', (request: Request) => {
  void replyTo(request).then((reply) => parentPort?.postMessage(reply));
});
