import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cli } from '../support/cli.js';
import { commandsOf, linesNotPrinted, runCommands } from '../support/doc-commands.js';
import { withDatabase } from './forgery.js';

const cli = new Cli();
const inFolder = (name: string) => join(cli.folder, name);
let ran: Awaited<ReturnType<typeof runCommands>>;

beforeAll(async () => {
  ran = await runCommands(cli, commandsOf('docs/how-to/back-up-and-audit.md'));
});

it('prints what the how-to on backups and audits shows', () => {
  const failed = ran.filter(({ status }) => status !== 0);
  expect(failed).toMatchObject([{ status: 1, command: expect.stringContaining('--file forged') }]);
  expect(ran.flatMap(linesNotPrinted)).toEqual([]);
});

it('verifies a piped backup against a pasted checkpoint, with no store', async () => {
  const pasted = `\uFEFF$ cat march.checkpoint\n${readFileSync(inFolder('march.checkpoint'), 'utf8')}\n-- \noncall\n`;
  writeFileSync(inFolder('pasted'), Buffer.from(pasted.replaceAll('\n', '\r\n'), 'utf16le'));
  const input = readFileSync(inFolder('copy.jsonl'));
  const verdict = await cli.json('verify --file - --against pasted', { input });
  expect(verdict).toMatchObject({ intact: true, checked: { heads: 5 } });
  expect(existsSync(cli.store)).toBe(false);
});

it.each([
  ['verify', /^ENOENT: There are no events to verify/],
  ['verify --store demo.db --against copy.jsonl', /copy.jsonl is not a whole checkpoint/],
  ['checkpoint --store demo.db march.checkpoint', /^EEXIST/],
])('refuses %s', async (call, message) => {
  expect(await cli.run(call)).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

it('exits 1 and names an edit that lies behind a warm cache', async () => {
  const edit = "UPDATE events SET body = replace(body, 'oncall', 'nobody') WHERE stream = 'db1'";
  withDatabase(inFolder('demo.db'), (database) => database.exec(edit));
  const { status, stdout } = await cli.run('verify --store demo.db --json');
  expect(status).toBe(1);
  expect(JSON.parse(stdout).faults).toMatchObject([
    { kind: 'edited', stream: 'db1', revision: 44 },
  ]);
});
