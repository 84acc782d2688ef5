import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, relative, resolve } from 'node:path';
import { Cli } from '../support/cli.js';
import { commandsOf, runCommands } from '../support/doc-commands.js';
import { numactl } from './db1.js';

const ROOT = resolve(__dirname, '../..');

const textOf = (file) => readFileSync(resolve(ROOT, file), 'utf8');
const filesIn = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) =>
    join(folder, name),
  );
const proseOf = (page) => textOf(page).replace(/^```[^]*?^```/gm, '');
const MANUAL = filesIn('docs').filter((name) => name.endsWith('.md'));

function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(
    ([text, path, anchor]) => ({
      text,
      anchor,
      target: path ? relative(ROOT, resolve(ROOT, dirname(page), path)) : page,
    }),
  );
}

function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title!
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

it('links only to files and headings that exist', () => {
  const broken = ['README.md', 'CONTRIBUTING.md', ...MANUAL].flatMap((page) =>
    linksOf(page)
      .filter(
        ({ target, anchor }) =>
          !existsSync(resolve(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
      )
      .map(({ text }) => `${page}: ${text}`),
  );
  expect(broken).toEqual([]);
});

it('lists every page in the index', () => {
  const listed = linksOf('docs/README.md').map(({ target }) => target);
  expect(MANUAL.filter((page) => !listed.includes(page))).toEqual(['docs/README.md']);
});

it('troubleshoots only messages that the source has', () => {
  const source = ['apps', 'libs', 'deploy']
    .flatMap(filesIn)
    .filter((name) => /(?<!\.spec)\.ts$|hook\.c$|postinst$/.test(name))
    .map(textOf)
    .join('\n');
  const messages = [...textOf('docs/how-to/troubleshoot.md').matchAll(/^\| (`[^|]*)/gm)].flatMap(
    ([, cell]) => cell!.split('`').filter((_, index) => index % 2 === 1),
  );
  expect(messages.length).toBeGreaterThan(30);
  expect(messages.filter((message) => !source.includes(message))).toEqual([]);
});

it('runs the steps of sharing a host', async () => {
  const page = 'docs/how-to/share-a-host.md';
  const cli = new Cli();
  cli.env.PATH = `${cli.folder}${delimiter}${cli.env.PATH}`;
  writeFileSync(join(cli.folder, 'numactl'), `#!/bin/sh\necho '${numactl()}'\n`, { mode: 0o755 });
  writeFileSync(join(cli.folder, 'partitions.yaml'), /```yaml\n([^`]*)/.exec(textOf(page))![1]!);

  const ran = await runCommands(cli, commandsOf(page));

  expect(ran.filter(({ status }) => status !== 0)).toEqual([]);
  expect(ran.find(({ command }) => command.includes('--queue'))!.stdout).toContain('Queued');
});
