// A worker thread that verifies streams, with its own connections to the store and the cache.
import { workerData } from 'node:worker_threads';
import { answerCalls, type Call } from '@domainset/event-store';
import type { StorageOptions } from '../common/storage.js';
import { startInBackground } from '../open.js';
import { type Assignment, type Finding, StreamAudit } from './stream-audit.js';

const starting = startInBackground(workerData as StorageOptions);

answerCalls({
  async whole(assignment: Assignment, call: Call): Promise<Finding> {
    return (await starting).get(StreamAudit).whole(assignment, (events) => {
      call.signal.throwIfAborted();
      void call.tell(events);
    });
  },

  async close(): Promise<void> {
    await (await starting).close();
  },
});
