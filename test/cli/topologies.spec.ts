import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CAPABILITIES, NUMACTL } from '../../libs/text/src/topology/testing/samples.js';
import { Cli, scratchFolder } from '../support/cli.js';

test("a Linux machine's pools and fallback are registered, and outlive a source without them", async () => {
  const [cli, folder] = [new Cli(), scratchFolder()];
  const save = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  await cli.ok(['host', 'add', 'db1', '--from', save('host.xml', CAPABILITIES)]);
  await cli.ok(['apply', '-f', save('fleet.yaml', 'hosts: {db2: {from: host.xml}}')]);
  const update = await cli.run(['host', 'update', 'db1', '--from', save('numa.txt', NUMACTL)]);
  expect(update).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('No huge page pools'),
  });

  for (const host of ['db1', 'db2']) {
    const shown = await cli.json(`host show ${host}`);
    expect(shown.domains[0].hugePages).toMatchObject([{ size: 2 ** 29, count: 4 }]);
    expect(await cli.ok(['log', host, '--json'])).toContain('"fallback":"nearest"');
  }
});
