import { setFlagsFromString } from 'node:v8';

/**
 * Call this at the start of a long-running sampler. By default V8 would grow its young generation
 * to tens of megabytes under the steady garbage, and would also load its optimising compiler.
 */
export function keepProcessSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--no-opt');
  setFlagsFromString('--optimize-for-size');
}
