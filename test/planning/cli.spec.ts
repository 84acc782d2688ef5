import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Cli } from '../support/cli.js';

const EXAMPLE = resolve(__dirname, '../../examples/partitions.yaml');

test('the example is applied once, and its dump rebuilds the fleet', async () => {
  const cli = new Cli();
  expect(await cli.ok(['apply', '-f', EXAMPLE, '--dry-run'])).toContain('3 hosts would change');
  expect(existsSync(cli.store)).toBe(false);
  expect(await cli.ok(['apply', '-f', EXAMPLE])).toMatch(
    /\+ domain 0 +size 62.7 GiB, cpus 0-7, min free 1 GiB[^]*Changed 3 hosts\.\n$/,
  );
  expect(await cli.ok(['apply', '-f', EXAMPLE, '--prune-hosts'])).toBe('Nothing to change.\n');

  const input = await cli.ok('dump');
  expect(await cli.ok('apply -f - --prune', { input })).toBe('Nothing to change.\n');
  const copy = new Cli();
  await copy.ok('apply -f -', { input: await cli.ok('dump --json') });
  expect(await copy.ok('dump')).toBe(input);
});

describe('on the example fleet', () => {
  const cli = new Cli();
  const file = (text: string) => writeFileSync(join(cli.folder, 'p.yaml'), text);
  beforeAll(() => cli.ok(['apply', '-f', EXAMPLE]));

  test('a refusal gives file and line, and no other host is written', async () => {
    file(`hosts:
  compute1:
    tenants: { 007: }
  db1:
    tenants:
      late:
        reservations: { 0: 60GiB }
  db9:
`);
    const { status, stdout, stderr } = await cli.run('apply -f p.yaml');
    expect(status).toBe(1);
    expect(stderr).toMatch(/^ENOMEM: p\.yaml: line 7: Cannot reserve 60 GiB for late/);
    expect(stderr).toMatch(/^ENOENT: p\.yaml: line 8: db9 is not registered/m);
    expect(stdout).toMatch(/--prune removes them\): acme on compute1[^]*Nothing was written/);

    expect(await cli.json('apply -f p.yaml --host compute1')).toMatchObject({
      ok: true,
      hosts: [{ changes: [{ action: 'add', subject: 'tenant 007' }], result: { ok: true } }],
    });
  });

  test('a topology file that cannot be read is placed at its "from"', async () => {
    file('hosts:\n  db1:\n    from: local\n');
    const { stderr } = await cli.run('apply -f p.yaml');
    expect(stderr).toMatch(/^ENOENT: p\.yaml: line 3: Cannot read .*local: there is no such file/);
  });

  test('fit ranks the hosts, and alloc takes its choice', async () => {
    expect(await cli.ok('fit acme 48GiB')).toMatch(/^db2 .*\ndb1 [^]*EDQUOT: .* on compute1/m);
    expect(await cli.ok('alloc --fit acme 48GiB')).toMatch(/^Granted a1 to acme on db2: 48 GiB/);
    expect(await cli.json('alloc --fit=spread acme 1GiB')).toMatchObject({ host: 'compute1' });
    expect(await cli.run('fit acme 1TiB')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('The largest request that fits is 96 GiB, on db1.'),
    });
  });

  test.each(['alloc --fit db1 acme 1GiB', 'alloc acme 1GiB', 'alloc --fit acme 1GiB --wait'])(
    '%s is wrong usage',
    async (line) => expect((await cli.run(line)).status).toBe(2),
  );

  test('export keeps its warnings off standard output', async () => {
    expect(await cli.run('export db1 batch --format numactl')).toEqual({
      status: 0,
      stdout: 'numactl --preferred=1\n',
      stderr: expect.stringMatching(/^warning: numactl has no limit for each domain/),
    });
  });
});
