// A thread that verifies streams for another, on its own connections.
import { workerData } from 'node:worker_threads';
import { answerCalls, type Call, giveWayToWrites } from '@domainset/event-store';
import { startApplication } from '../../open.js';
import { openStorage, type StorageOptions } from '../../storage.js';
import { type Assignment, type Finding, StreamAudit } from './stream-audit.js';

giveWayToWrites();
const starting = openStorage({ ...(workerData as StorageOptions), create: false }).then(
  startApplication,
);
// Each call meets the failure.
starting.catch(() => undefined);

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
