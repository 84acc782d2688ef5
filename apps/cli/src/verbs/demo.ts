import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { RefusalError } from '@domainset/domain';
import { UsageError } from '../exit.js';
import { verb, type Verbs, wholeNumber } from '../options.js';
import { paragraphs, style } from '../render/text.js';

export const demoVerb: Verbs = (program, session) => {
  verb(
    program,
    'demo',
    'play three made-up days on five hosts into a scratch store, and show the outcome',
    ['demo --serve', 'demo', 'demo --into demo.db'],
  )
    .option('--into <file>', 'a new file for the store (default: a temporary one)')
    .option('--serve', 'then serve the web console on this machine, until Ctrl-C')
    .option('--port <port>', 'for --serve: 7420 by default, or any if that is taken', wholeNumber)
    .option('--no-open', 'for --serve: print the link, and open no browser')
    .action(async ({ into, serve, port, open }) => {
      if (port !== undefined && !serve) throw new UsageError('--port needs --serve. Add it.');
      const store = await scratchStore(into);
      const { playDemo } = await import('../demo/play.js');
      const { describeOutcome } = await import('../demo/outcome.js');
      const outcome = await playDemo(store);
      const summary = describeOutcome(store, outcome);
      if (!serve) return session.show({ store, ...outcome }, () => summary);

      const { openInBrowser, serveDemo } = await import('../demo/serve.js');
      const server = await serveDemo(store, port);
      const interrupted = once(session.interruption(), 'abort');
      const { url, link } = server;
      await session.show({ store, url, link, ...outcome }, () =>
        paragraphs(summary, `The console, signed in (Ctrl-C stops it):\n  ${style.bold(link)}`),
      );
      if (open) openInBrowser(link);
      await interrupted;
      await server.close();
    });
};

/** Never `--store`: a demo must not write into a real log that the environment points at. */
async function scratchStore(into: string | undefined): Promise<string> {
  if (into === undefined) return join(await mkdtemp(join(tmpdir(), 'domainset-demo-')), 'log.db');
  if (!existsSync(into)) return resolve(into);
  throw new RefusalError('EEXIST', `${into} exists already. Name a new file for the demo.`);
}
