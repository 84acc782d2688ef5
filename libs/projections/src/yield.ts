import { setImmediate } from 'node:timers/promises';

const BREATH_MS = 10;
let last = 0;

/** For loops over hosts. A file's reads are mere promises, which would let nothing else run. */
export async function yieldToEventLoop(): Promise<void> {
  if (performance.now() - last < BREATH_MS) return;
  await setImmediate();
  last = performance.now();
}
