import { readFileSync, writeFileSync } from 'node:fs';
import { Cli, parseLines } from '../support/cli.js';
import { allocate, numactl, withDb1 } from './db1.js';

describe('a call that fails', () => {
  let cli: Cli;
  beforeAll(async () => {
    const pinned = { type: 'CreateThread', host: 'db1', tenant: 'acme', domainset: 'fixed:0' };
    cli = await withDb1({ ...pinned, thread: 'pinned' });
  });

  it.each([
    ['alloc db2 acme 1G', 1, /^ENOENT: There is no host "db2". Did you mean "db1"\?/],
    ['alloc db1 acne 1G', 1, /^ENOENT: db1 has no tenant "acne". Did you mean "acme"\?/],
    ['occupancy --tenant acne', 1, /Did you mean "acme"\?/],
    ['alloc db1 acme 1G --thread pined', 1, /Did you mean "pinned"\?/],
    ['alloc db1 acme 48', 1, /size: 48 has no unit.*48GiB/],
    [
      'alloc db1 acme 130G --thread pinned',
      1,
      /^ENOMEM: .*domain 0: 128 GiB\), 2 GiB short\. It would fit under prefer:0\/0-1\./,
    ],
    ['occupancy --at 3', 1, /each host has its own/],
    ['host show db1 --at 999', 1, /has no revision 999/],
    ['host add db3 --from missing.txt', 1, /Cannot read missing.txt: there is no such file/],
    ['host add db3 --from .', 1, /it is a folder/],
    ['ocupancy', 2, /Did you mean occupancy\?/],
    ['alloc db1 acme', 2, /missing required argument 'size'/],
    ['tenant quota db1 acme --reserve 16GiB', 2, /Write DOMAIN=AMOUNT/],
    ['occupancy db1 --host db2', 2, /given as both "db1" and "db2"/],
    ['log db1 acme --tenant other', 2, /given as both/],
    ['queue db1 --host db2', 2, /given as both/],
    ['tenant quota db1 acme', 2, /Say what to change/],
  ])('%s exits %d and says why', async (call, status, message) => {
    const ran = await cli.run(call);
    expect(ran).toEqual({ status, stdout: '', stderr: expect.stringMatching(message) });
    expect(ran.stderr).not.toMatch(/\n\s+at /);
  });

  it.each([
    ['alloc db1 acme 1T', 1, 'ENOMEM'],
    ['host show db2', 1, 'ENOENT'],
    ['alloc db1', 2, 'EINVAL'],
  ])('%s --json prints the refusal as JSON', async (call, status, code) => {
    const ran = await cli.run(`${call} --json`);
    expect([ran.status, JSON.parse(ran.stdout)]).toMatchObject([status, { ok: false, code }]);
  });
});

it('exits 3 on a file that is not a store, and leaves it as it was', async () => {
  const cli = new Cli();
  writeFileSync(cli.store, 'my notes\n');
  const ran = await cli.run('host add db1 --from -', { input: numactl() });
  expect(ran).toMatchObject({ status: 3, stderr: expect.stringContaining(cli.store) });
  expect(readFileSync(cli.store, 'utf8')).toBe('my notes\n');
});

it('prints no colour off a terminal, and no control character that a user wrote', async () => {
  const reason = 'a\u001b[2J\u009b31m\u202eb\nc';
  const cli = await withDb1(allocate('250GiB', { reason }));
  const env = { CI: 'true', FORCE_COLOR: '1' };

  const outputs = [
    await cli.ok('occupancy', { env }),
    await cli.ok('log'),
    await cli.ok('log --json'),
  ];

  expect(outputs.join('').replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  expect(outputs[1]).toContain(String.raw`"a\u001b[2J\u009b31m\u202eb\u000ac"`);
  expect(parseLines(outputs[2]!).at(-1).reason).toBe(reason);
});

it('is quiet when its reader goes away', async () => {
  const cli = await withDb1(...Array.from({ length: 2_000 }, () => allocate('1MiB')));
  const { child, ended } = cli.start('log --json');
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});

it.each(['occupancy', 'demo --into demo.db', 'serve --port 0'])(
  "%s says how to mend SQLite's native module if it does not load",
  async (call) => {
    const ran = await new Cli({ NODE_OPTIONS: '--no-addons' }).run(call);
    expect(ran).toMatchObject({
      status: 3,
      stderr: expect.stringMatching(/^EIO: .*Install Domainset again/),
    });
  },
);
