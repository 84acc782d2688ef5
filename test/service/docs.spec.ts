import { readFileSync } from 'node:fs';
import { DEFAULT_LIMITS } from '@domainset/api';
import { formatBytes } from '@domainset/domain';
import { Cli } from '../support/cli.js';
import { commandsOf, runCommands } from '../support/doc-commands.js';

const page = (name) =>
  readFileSync(`${__dirname}/../../docs/reference/${name}`, 'utf8').replace(/ +/g, ' ');

it.each(Object.entries(DEFAULT_LIMITS))('gives the default of %s', (name, value) => {
  const shown = name.includes('Bytes') ? formatBytes(value) : value.toLocaleString('en');
  expect(page('service.md')).toContain(`| \`${name}\` | ${shown} |`);
});

it('shows token commands that work', async () => {
  const ran = await runCommands(new Cli(), commandsOf('docs/reference/access.md'));
  expect(ran.map(({ status }) => status)).toEqual(Array(7).fill(0));
});
