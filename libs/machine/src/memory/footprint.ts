import { setFlagsFromString } from 'node:v8';

/**
 * For a process that samples all day, to call as it starts. Left alone, V8 would answer the steady
 * trickle of garbage with a nursery of tens of megabytes, and load its optimising compiler besides.
 */
export function keepProcessSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--no-opt');
  setFlagsFromString('--optimize-for-size');
}
