import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { Cli, scratchFolder } from '../support/cli.js';
import { commandsOf, linesNotPrinted, runCommands } from '../support/doc-commands.js';
import { numactl } from './db1.js';

const ROOT = resolve(__dirname, '../..');

it('runs the commands that the README shows, and prints what it says', async () => {
  // A stand-in for a two-socket machine's numactl.
  const bin = scratchFolder();
  writeFileSync(join(bin, 'numactl'), `#!/bin/sh\necho '${numactl()}'\n`, { mode: 0o755 });
  const cli = new Cli({ PATH: `${bin}${delimiter}${process.env.PATH}` });

  const results = await runCommands(cli, commandsOf('README.md'));

  expect(results.length).toBeGreaterThan(8);
  for (const result of results) {
    expect({ ...result, missing: linesNotPrinted(result) }).toMatchObject({
      status: 0,
      missing: [],
    });
  }
});

it('links only to pages and headings that exist, and from the README to every page', () => {
  const manual = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
  const pages = ['README.md', 'CONTRIBUTING.md', ...manual.map((name) => `docs/${name}`)];
  const textOf = (page) => readFileSync(resolve(ROOT, page), 'utf8');
  const headingsOf = (page) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

  const broken = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, heading]) => {
        const target = path ? resolve(ROOT, dirname(page), path) : resolve(ROOT, page);
        return !existsSync(target) || (heading && !headingsOf(target).includes(heading));
      })
      .map(([link]) => `${page}: ${link}`),
  );

  expect(broken).toEqual([]);
  expect(manual.filter((name) => !textOf('README.md').includes(`(docs/${name})`))).toEqual([]);
});
