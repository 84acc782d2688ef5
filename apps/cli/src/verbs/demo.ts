import { existsSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { RefusalError } from '@domainset/domain';
import { verb, type Verbs } from '../options.js';

export const demoVerb: Verbs = (program, session) => {
  verb(
    program,
    'demo',
    'play three days on four hosts into a scratch store, and show the outcome',
    ['demo', 'demo --into demo.db'],
  )
    .option('--into <file>', 'a new file for the store (default: a temporary one)')
    .action(async ({ into }) => {
      const store = await scratchStore(into);
      const { playDemo } = await import('../demo/play.js');
      const { describeOutcome } = await import('../demo/outcome.js');
      const outcome = await playDemo(store);
      await session.show({ store, ...outcome }, () => describeOutcome(store, outcome));
    });
};

/** Never `--store`: a demo must not write into a real log that the environment points at. */
async function scratchStore(into: string | undefined): Promise<string> {
  if (into === undefined) return join(await mkdtemp(join(tmpdir(), 'domainset-demo-')), 'log.db');
  if (!existsSync(into)) return resolve(into);
  throw new RefusalError('EEXIST', `${into} exists already. Name a new file for the demo.`);
}
