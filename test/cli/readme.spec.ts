import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Cli, scratchFolder } from '../support/cli.js';
import { commandsOf, linesNotPrinted, runCommands } from '../support/doc-commands.js';
import { numactl } from './db1.js';

it('runs the commands that the README shows, and prints what it says', async () => {
  // A stand-in for a two-socket machine's numactl.
  const bin = scratchFolder();
  writeFileSync(join(bin, 'numactl'), `#!/bin/sh\necho '${numactl()}'\n`, { mode: 0o755 });
  const cli = new Cli({ PATH: `${bin}${delimiter}${process.env.PATH}` });

  const results = await runCommands(cli, commandsOf('README.md'));

  expect(results.length).toBeGreaterThan(8);
  for (const result of results) {
    expect({ ...result, missing: linesNotPrinted(result) }).toMatchObject({
      status: 0,
      missing: [],
    });
  }
});
