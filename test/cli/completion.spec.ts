import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, type Cli } from '../support/cli.js';
import { allocate, withDb1 } from './db1.js';

let cli: Cli;

beforeAll(async () => {
  cli = await withDb1(allocate('1GiB', { allocation: 'pool' }));
  symlinkSync(CLI, join(cli.folder, 'domainset'));
});

const PRESS_TAB = `source <(domainset completion bash)
COMP_WORDS=(domainset "$@"); COMP_CWORD=$#; _domainset; echo "\${COMPREPLY[*]}"`;

it.each([
  ['hos', 'host'],
  ['host ', 'add update configure drain resume retire list show'],
  ['free db1 acme pool --re', '--reason --request-id'],
  ['host show ', 'db1'],
  ['occupancy --host db1 --tenant a', 'acme'],
  ['free --reason why db1 acme ', 'pool'],
  ['policy set db1 acme f', 'first-touch fixed'],
  ['batch ', ''],
])('bash completes "%s"', (line, expected) => {
  const env = { ...cli.env, PATH: `${cli.folder}:${cli.env.PATH}` };
  const offered = execFileSync('bash', ['-c', PRESS_TAB, 'bash', ...line.split(' ')], { env });
  expect(String(offered).trim()).toBe(expected);
});
