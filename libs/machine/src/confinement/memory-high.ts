import { RefusalError } from '@domainset/domain';
import type { Cgroup } from './cgroup.js';

const MiB = 1024 * 1024;
const ADJUST_MS = 250;

/** Limits on the margin. If nothing raises `memory.high`, a program crosses a wide one very slowly. */
const MAX_MARGIN_BYTES = 64 * MiB;
const MAX_MARGIN_SHARE = 1 / 8;

/**
 * The value for `memory.high`. At `memory.max` the kernel may kill a program whose page cache is
 * only waiting for writeback, whereas above `memory.high` it throttles the program. But it also
 * throttles unreclaimable memory, almost indefinitely. So the margin between the two limits shrinks
 * as that memory grows: it is at most half of the remaining room, in whole MiB.
 */
export function memoryHighFor(size: number, unreclaimable = 0): string {
  const room = Math.min(MAX_MARGIN_BYTES, size * MAX_MARGIN_SHARE, (size - unreclaimable) / 2);
  const margin = Math.floor(room / MiB) * MiB;
  return margin > 0 ? `${size - margin}` : 'max';
}

/** Keeps adjusting a run's `memory.high`, until the returned function is called. */
export function keepAdjustingMemoryHigh(cgroup: Cgroup): () => void {
  const timer = setInterval(() => {
    try {
      const high = memoryHighFor(cgroup.memoryMax(), cgroup.unreclaimableBytes());
      if (high !== cgroup.read('memory.high')) cgroup.write('memory.high', high);
    } catch (error) {
      // A failed adjustment only slows the program, so it must not end the supervisor.
      if (!(error instanceof RefusalError)) throw error;
    }
  }, ADJUST_MS);
  return () => clearInterval(timer);
}
