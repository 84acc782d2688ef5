import { RefusalError } from '@domainset/domain';
import type { Cgroup } from './cgroup.js';

const MiB = 1024 * 1024;
const ADJUST_MS = 250;

/** The wider the band, the longer a program would take to cross it if nobody let the brake off. */
const WIDEST_BAND_BYTES = 64 * MiB;
const WIDEST_BAND_SHARE = 1 / 8;

/**
 * Where `memory.high` belongs. At `memory.max` the kernel may kill a program whose page cache is
 * merely not yet written, while past `memory.high` it makes the program wait for the disk. But there
 * it also delays memory that no wait will free, almost without end. So the band between the two
 * gives way to such memory: it is at most half of what that leaves, in whole MiB.
 */
export function brakePoint(size: number, unreclaimable = 0): string {
  const room = Math.min(WIDEST_BAND_BYTES, size * WIDEST_BAND_SHARE, (size - unreclaimable) / 2);
  const band = Math.floor(room / MiB) * MiB;
  return band > 0 ? `${size - band}` : 'max';
}

/** Keeps a run's `memory.high` at its brake point, until the function that it gives is called. */
export function tendBrake(cgroup: Cgroup): () => void {
  const timer = setInterval(() => {
    try {
      const point = brakePoint(cgroup.memoryMax(), cgroup.unreclaimableBytes());
      if (point !== cgroup.read('memory.high')) cgroup.write('memory.high', point);
    } catch (error) {
      // A brake that cannot be moved only slows the program, which must not lose its supervisor.
      if (!(error instanceof RefusalError)) throw error;
    }
  }, ADJUST_MS);
  return () => clearInterval(timer);
}
