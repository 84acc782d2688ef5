import { readdirSync } from 'node:fs';
import { Cli, eventually } from '../support/cli.js';
import { alloc, free, hostWith } from '../writes/support.js';

it.each(['SIGHUP', 'SIGQUIT'] as const)('withdraws a waiting request on %s', async (signal) => {
  const cli = new Cli();
  await cli.batch([...hostWith(10), alloc(10)]);
  const { child, output, ended } = cli.start('alloc db1 acme 1pages --timeout 1m');
  await eventually(() => output.stderr.includes('Waiting'));
  child.kill(signal);
  expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining('withdrawn') });
  expect(await cli.json('queue')).toEqual([]);
});

it('words a repeated request in the page size of its time', async () => {
  const cli = new Cli();
  const [register, admit] = hostWith(2 ** 20);
  await cli.batch([register, admit]);
  const first = await cli.ok('alloc db1 acme 1GiB --request-id r1');
  expect(first).toContain('1 GiB');
  const again = await cli.batch([
    free('a1'),
    { type: 'RemoveTenant', host: 'db1', tenant: 'acme' },
    { type: 'RetireHost', host: 'db1' },
    { ...register, pageSize: 2 ** 21 },
    admit,
  ]);
  expect(again.filter(({ ok }) => !ok)).toEqual([]);
  expect(await cli.ok('alloc db1 acme 1GiB --request-id r1')).toBe(first);
  expect(await cli.ok('alloc db1 acme 2GiB --dry-run')).toContain('2 GiB');
});

it.each([
  'demo --into @',
  'backup @',
  'verify --against @',
  'host add db1 --from @',
  '--cache @ host list',
  '--json host list --stor=@',
])('takes no address for a path, and prints no password: %s', async (line) => {
  const cli = new Cli();
  const { status, stdout, stderr } = await cli.run(line.replace('@', 'kurrentdb://me:secret@db:1'));
  expect(status).toBe(2);
  expect(stdout + stderr).not.toContain('secret');
  expect(readdirSync(cli.folder)).toEqual([]);
});
