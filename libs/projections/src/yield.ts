import { setImmediate } from 'node:timers/promises';

const YIELD_EVERY_MS = 10;
let last = 0;

/** For loops over hosts. Reads of a store file resolve at once, so nothing else could run. */
export async function yieldToEventLoop(): Promise<void> {
  if (performance.now() - last < YIELD_EVERY_MS) return;
  await setImmediate();
  last = performance.now();
}
