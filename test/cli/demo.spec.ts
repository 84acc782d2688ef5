import { existsSync } from 'node:fs';
import { createClient } from '@domainset/client';
import { Cli, eventually } from '../support/cli.js';

it('plays its story into a scratch store, and every command that it suggests works', async () => {
  const cli = new Cli();

  const shown = await cli.ok('demo');

  expect(existsSync(cli.store)).toBe(false);
  expect(shown).toMatch(/db1 +0 .* low\n/);
  expect(shown).toMatch(/search +20 GiB +31% +stranded/);
  expect(shown).toMatch(/render +shot-13 +40 GiB .* 12 GiB short/);
  const env = { DOMAINSET_STORE: /DOMAINSET_STORE=(\S+)/.exec(shown)![1] };
  const suggested = [...shown.matchAll(/^ {2}domainset (.*?) +#/gm)].map(([, call]) =>
    call!.match(/"[^"]*"|\S+/g)!.map((word) => word.replaceAll('"', '')),
  );
  expect(suggested.length).toBeGreaterThan(3);
  for (const words of suggested) expect(await cli.ok(words, { env })).not.toBe('');
  expect(await cli.json('queue', { env })).toEqual([]);
});

it('never plays into a file that exists', async () => {
  const cli = new Cli();
  await cli.ok('demo --into demo.db');
  expect(await cli.run('demo --into demo.db')).toMatchObject({ status: 1, stdout: '' });
});

it('serves on loopback, with a link that signs in and that it logs nowhere', async () => {
  const { child, output, ended } = new Cli().start('demo --serve --port 0');
  const [, url, token] = await eventually(() => /(\S+)\/#token=(\S+)\n/.exec(output.stdout));

  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  const { items } = await createClient({ url: url!, token }).ask('drift', { host: 'db2' });
  expect(items[0]!.findings).toMatchObject([{ kind: 'over-grant', tenant: 'acme' }]);
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});

it('takes a port only to serve on', async () => {
  expect(await new Cli().run('demo --port 8000')).toMatchObject({ status: 2, stdout: '' });
});
