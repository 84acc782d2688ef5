// Readers with each fault that the harness must catch.
import { refuse } from '@domainset/domain';
import { fuzz, type Reader } from './harness.js';

const faulty = (fault: () => unknown): Reader => ({
  samples: ['sound'],
  read: (input) => input.toString() === 'sound' || fault(),
});

await fuzz(import.meta.url, {
  throws: faulty(() => BigInt('?')),
  mumbles: faulty(() => refuse('EINVAL', 'domain undefined is wrong.')),
  miscounts: faulty(() => ({ bytes: NaN })),
  stalls: faulty(() => new Promise(() => undefined)),
  spins: faulty(() => /^(a+)+$/.test(`${'a'.repeat(64)}!`)),
  hoards: faulty(() => Array.from({ length: 1000 }, () => new Array<number>(1e6).fill(0.5))),
});
