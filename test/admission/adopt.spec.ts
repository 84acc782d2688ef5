import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cli, scratchFolder } from '../support/cli.js';
import { FakeMachine, GiB } from '../support/fake-machine.js';

function setUp() {
  const machine = new FakeMachine(scratchFolder())
    .cgroup('system.slice/redis-server.service', { anon: { 0: 2 * GiB } })
    .cgroup('machine.slice/machine-qemu\\x2d1\\x2dweb.scope', { anon: { 1: 3 * GiB }, mems: '1' });
  return { cli: new Cli(), machine, root: `--root ${machine.root}` };
}

test('adopt prints a file that apply takes', async () => {
  const { cli, root } = setUp();
  const file = await cli.ok(`adopt ${root}`);
  expect(file).toMatch(/unit:redis-server.service[^]*vm:web|vm:web[^]*unit:redis-server.service/);
  writeFileSync(join(cli.folder, 'partitions.yaml'), file);
  await cli.ok('apply -f partitions.yaml');
  expect(await cli.json('allocation list')).toEqual([]);
});

test('after --apply drift is clean, until a workload that it then names outgrows its grant', async () => {
  const { cli, machine, root } = setUp();
  await cli.ok(`adopt --apply ${root}`);
  await cli.ok(`adopt --apply ${root}`);
  expect(await cli.json('allocation list')).toMatchObject([
    { workload: 'unit:redis-server.service', placement: { 0: (2 * GiB) / 4096 } },
    { workload: 'vm:web', placement: { 1: (3 * GiB) / 4096 } },
  ]);
  await cli.ok(`record --once ${root}`);
  await cli.ok('drift db1');

  machine.cgroup('system.slice/redis-server.service', { anon: { 0: 5 * GiB } });
  await cli.ok(`record --once ${root}`);
  expect(await cli.run('drift db1')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('unit:redis-server.service'),
  });
});

test('an adopted workload that ends is freed', async () => {
  const { cli, machine, root } = setUp();
  await cli.ok(`adopt --apply ${root}`);
  machine.remove('system.slice/redis-server.service');
  await cli.ok(`record --once ${root}`);
  expect(await cli.json('allocation list')).toMatchObject([{ workload: 'vm:web' }]);
});
