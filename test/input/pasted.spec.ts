import { Cli } from '../support/cli.js';

const share = { host: 'db1', tenant: 'acme' };
const NUMASTAT = `$ numastat -p redis

Per-node process memory usage (in MBs) for PID 812 (redis-server)
                           Node 0          Node 1           Total
                  --------------- --------------- ---------------
Huge                         0.00            0.00            0.00
Heap                         0.00            0.00            0.00
Stack                        0.00            0.00            0.00
Private                      0.00         2048.00         2048.00
----------------  --------------- --------------- ---------------
Total                        0.00         2048.00         2048.00
`;

async function setUp(sizes = ['8GiB', '8GiB', '8GiB']) {
  const cli = new Cli();
  const domains = sizes.map((size, id) => ({ id, size, cpus: [2 * id, 2 * id + 1] }));
  await cli.batch([
    { type: 'RegisterHost', host: 'db1', domains },
    { type: 'AdmitTenant', ...share },
  ]);
  return cli;
}

test('JSON as scripts emit it: nulls, a number as an id, an offset of 0, a list of CPUs', async () => {
  const cli = await setUp();
  const allocate = { type: 'Allocate', ...share, size: '1GiB' };
  await cli.batch([
    { ...allocate, requestId: 4711, offset: 0, thread: null },
    { ...allocate, requestId: '4711', offset: '0B' },
  ]);
  expect(await cli.json('allocation list')).toHaveLength(1);
  expect((await cli.json('host show db1')).domains[1].cpus).toEqual([2, 3]);
});

test("numastat's output stands in for an agent", async () => {
  const cli = await setUp();
  await cli.batch([{ type: 'AssignPolicy', ...share, domainset: 'fixed:0' }]);
  await cli.ok('record --from - --host db1 --tenant acme', { input: NUMASTAT });
  expect(await cli.run('drift db1')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('acme has 2 GiB on domain 1'),
  });
});

test.each([
  [
    "<domain type='kvm'><name>web</name><memory unit='GiB'>2</memory><numatune><memory nodeset='1'/></numatune></domain>",
  ],
  ['name: web\r\nmemory: 2048\r\nnuma: 1\r\nnuma0: cpus=0,hostnodes=1,memory=2048,policy=bind\r\n'],
])('a guest asks for what it needs: %j', async (input) => {
  const cli = await setUp();
  expect(await cli.ok('fit acme --from -', { input })).toContain('db1');
  await cli.ok('alloc db1 acme --from -', { input });
  expect(await cli.json('allocation list')).toMatchObject([
    { workload: 'vm:web', placement: { 1: 2 ** 19 } },
  ]);
});

test.each([
  ['policy set db1 acme bind:2', /first-touch:2|round-robin:2|fixed:2/, /^$/],
  [
    'policy set db1 acme interleave:0-1',
    /interleave:0\b(?!-)|fixed:0|round-robin:0\b(?!-)/,
    /domain 1/,
  ],
  ['policy set db1 acme interleave:0,0,0,0,2', /interleave:0,2/, /repeats domain 0.*weighted:/],
  ['tenant quota db1 acme --limit 1TiB', /1 TiB/, /partition/],
])('"%s" confirms what was stored', async (line, said, warned) => {
  const { status, stdout, stderr } = await (await setUp(['8GiB', '0B', '8GiB'])).run(line);
  expect({ status, stdout, stderr }).toEqual({
    status: 0,
    stdout: expect.stringMatching(said),
    stderr: expect.stringMatching(warned),
  });
});

test("Kubernetes' name for a pool is taken wherever a page size is", async () => {
  const cli = new Cli();
  const input = 'domains:\n  - { id: 0, size: 16Gi, hugePages: { hugepages-2Mi: 1Gi } }\n';
  await cli.ok('host add db1 --from - --huge-pages hugepages-1Gi=4Gi', { input });
  await cli.ok('tenant add db1 acme --reserve 0/hugepages-2Mi=64Mi');
  await cli.ok('alloc db1 acme 4Mi --huge-pages hugepages-2Mi');
  expect((await cli.json('host show db1')).domains[0].hugePages).toMatchObject([
    { size: 2 ** 21, count: 512 },
    { size: 2 ** 30, count: 4 },
  ]);
  expect(await cli.json('allocation list')).toMatchObject([{ hugePages: 2 ** 21 }]);
});
