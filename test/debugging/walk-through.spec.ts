import { Cli } from '../support/cli.js';
import { commandsOf, linesNotPrinted, runCommands } from '../support/doc-commands.js';

it('prints what docs/debugging.md shows', async () => {
  const ran = await runCommands(new Cli(), commandsOf('docs/debugging.md'));
  expect(ran.length).toBeGreaterThan(8);
  expect(ran.filter(({ status }) => status !== 0)).toEqual([]);
  expect(ran.flatMap(linesNotPrinted)).toEqual([]);
});
