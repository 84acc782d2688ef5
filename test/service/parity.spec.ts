import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cli, eventually, scratchFolder, toLines } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { serve } from '../support/server.js';
import { allocate, free } from './support.js';

const folder = scratchFolder();
const hoursAgo = (hours: number) => new Date(Date.now() - hours * 3_600_000).toISOString();
const [THEN, LATELY] = [hoursAgo(60), hoursAgo(1)];

const BATCH = [
  toLines([allocate('db2', 'acme', '1GiB', { allocation: 'brief' })]),
  '{"type": "Allocate",\n\n[1]\n',
  toLines([allocate('db2', 'acme', '12'), allocate('db2', 'acne', '1GiB')]),
  toLines([free('db2', 'acme', 'brief')]),
].join('');

const FLEET = `
hosts:
  new1:
    domains: [{ id: 0, size: 8GiB }, { id: 1, size: 8GiB }]
    tenants:
      acme: { domainset: 'interleave:all', limit: 4GiB }
`;

/** In order, with the exit status. Writes come last: their times and actors differ by store. */
const CALLS: [call: string, status: number][] = [
  ['dump', 0],
  ['fit acme 20GiB --spread --all', 0],
  ['export db1 acme --format systemd', 0],
  ['diff --from THEN --to LATELY', 0],
  ['history db1 --from THEN --to LATELY', 0],
  ['usage --by tenant,host --from THEN --to LATELY --csv', 0],
  ['blame db1 --domain 0 --at 50', 0],
  ['bisect db1 --domain 0 --free-below 4GiB', 0],
  ['explain db1 acme buffer-pool-3 --page 4096', 0],
  ['explain db1 acme buffer-poll', 1],
  ['whatif db1 acme --limit 192GiB --reserve 0=32GiB', 0],
  ['replay db1 --from 40 --to 45 --print', 0],
  ['log --from THEN --to LATELY --type PolicyAssigned,AllocationDenied --last 3 --csv', 0],
  ['verify --against checkpoint.json', 0],
  ['drift --at LATELY --json', 1],
  ['batch batch.jsonl --dry-run', 1],
  ['batch batch.jsonl', 1],
  ['apply -f fleet.yaml', 0],
  ['alloc --fit acme 1GiB', 0],
  ['alloc hpc1 render 40GiB --thread gpu-feeder --wait --timeout 1s', 1],
];

let ways: Cli[];

beforeAll(async () => {
  writeFileSync(join(folder, 'batch.jsonl'), BATCH);
  writeFileSync(join(folder, 'fleet.yaml'), FLEET);
  const source = new Cli();
  await source.ok(['demo', '--into', source.store]);
  // Before the backup, so that the copies have the administrator's token too.
  const remote = (await serve({ store: source.store })).cli();
  await remote.ok('checkpoint checkpoint.json', { cwd: folder });
  const input = await source.ok('backup -');
  const copies = STORE_KINDS.map(async ({ freshAddress }) => {
    const cli = new Cli({ DOMAINSET_STORE: await freshAddress() });
    await cli.ok('restore -', { input });
    return cli;
  });
  ways = [...(await Promise.all(copies)), remote];
}, 120_000);

async function onEach<Result>(act: (cli: Cli) => Promise<Result>) {
  const [file, kurrent, server] = await Promise.all(ways.map(act));
  expect({ kurrent, server }).toEqual({ kurrent: file, server: file });
  return file;
}

describe('a file, KurrentDB and a service print the same', () => {
  it('for checkpoint', async () => {
    expect(await onEach(async (cli) => (await cli.json('checkpoint')).heads)).toHaveLength(6);
  });

  it.each(CALLS)('for %s', async (call, status) => {
    const words = call.replace('THEN', THEN).replace('LATELY', LATELY);
    const printed = await onEach(async (cli) => {
      const ran = await cli.run(words, { cwd: folder });
      // Each has a cache of its own, with the snapshots that its own reads have left.
      return { ...ran, stdout: ran.stdout.replace(/\d+ snapshots?/, 'snapshots') };
    });
    expect(printed).toMatchObject({ status });
  });

  it('for log --follow', async () => {
    const printed = await onEach(async (cli) => {
      const { child, output, ended } = cli.start('log web1 --last 1 --follow --json');
      await eventually(() => output.stdout.endsWith('\n'));
      await cli.ok('free web1 search index');
      await eventually(() => output.stdout.includes('"index"'));
      child.kill('SIGINT');
      const { status, stdout, stderr } = await ended;
      return { status, stderr, revisions: stdout.match(/"revision":\d+/g) };
    });
    expect(printed).toMatchObject({ status: 0, revisions: { length: 2 } });
  });
});
