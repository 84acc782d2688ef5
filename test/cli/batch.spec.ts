import { Cli, eventually, parseLines, toLines } from '../support/cli.js';
import { ADMIT, allocate, GIB, REGISTER, withDb1 } from './db1.js';

const COMMANDS = [REGISTER, ADMIT, allocate('2GiB', { reason: 'größer' })];
const RESULTS = [
  { ok: true, revision: 0 },
  { ok: true, revision: 3 },
  { ok: true, revision: 4, allocation: 'a1', status: 'granted', placement: { 0: GIB, 1: GIB } },
];

it('gives a bad line a result with its number, a blank one none, and goes on', async () => {
  const input = [
    JSON.stringify(REGISTER),
    '',
    '{"type": "AdmitTenant", "host": "db1"',
    '   ',
    '[1]',
    '{"type": "AdmitTennant"}',
    JSON.stringify({ ...ADMIT, limt: '1G' }),
    JSON.stringify(ADMIT),
  ].join('\n');

  const { status, stdout } = await new Cli().run('batch -', { input });

  const refused = (line, words) => ({
    ok: false,
    code: 'EINVAL',
    line,
    message: expect.stringMatching(new RegExp(`^line ${line}: .*${words}`)),
  });
  expect(status).toBe(1);
  expect(parseLines(stdout)).toEqual([
    RESULTS[0],
    refused(3, 'not JSON'),
    refused(5, 'expected a command'),
    refused(6, 'Did you mean "AdmitTenant"'),
    refused(7, 'Did you mean "limit"'),
    RESULTS[1],
  ]);
});

it.each([
  [
    'CRLF and a byte-order mark',
    Buffer.from(`\ufeff${toLines(COMMANDS).replaceAll('\n', '\r\n')}`),
  ],
  ['UTF-16', Buffer.from(`\ufeff${toLines(COMMANDS)}`, 'utf16le')],
  ['no last line end', toLines(COMMANDS).trimEnd()],
  [
    'other letter case',
    toLines(COMMANDS).replace(/"(type|host|Allocate)"/g, (w) => w.toUpperCase()),
  ],
])('reads a file saved with %s', async (_, input) => {
  const cli = new Cli();
  expect(parseLines(await cli.ok('batch -', { input }))).toEqual(RESULTS);
  expect(await cli.ok('log')).toContain('"größer"');
});

it('answers a line as soon as it is durable, without waiting for more', async () => {
  const cli = await withDb1();
  const batch = cli.start('batch -');
  batch.child.stdin.write(toLines([allocate('2GiB')]));

  await eventually(() => batch.output.stdout.endsWith('\n'));

  expect(await cli.json('occupancy')).toHaveLength(2);
  batch.child.stdin.end();
  expect((await batch.ended).status).toBe(0);
});

it('rehearses a whole file with --dry-run, each command after the one before', async () => {
  const cli = new Cli();
  const rehearsed = await cli.ok('batch - --dry-run', { input: toLines(COMMANDS) });
  expect(parseLines(rehearsed)).toEqual(RESULTS);
  expect(await cli.json('host list')).toEqual([]);
});

it('refuses a line past the size limit or nested without end, and reads the next', async () => {
  const nested = `{"type":"Transact","host":"db1","steps":${'['.repeat(1e5)}${']'.repeat(1e5)}}`;
  const input = `${'x'.repeat(9 * 1024 * 1024)}\n${nested}\n${toLines([REGISTER])}`;
  const { stdout } = await new Cli().run('batch -', { input });
  expect(parseLines(stdout)).toMatchObject([{ code: 'E2BIG' }, { code: 'EINVAL' }, { ok: true }]);
});

it('stops quietly, with the status of a closed pipe, when nobody reads its results', async () => {
  const cli = await withDb1();
  const { child, ended } = cli.start('batch -');
  child.stdout.destroy();
  child.stdin.end(toLines([allocate('1GiB')]));
  expect(await ended).toMatchObject({ status: 141, stderr: '' });
});
