import { Cli } from '../support/cli.js';
import { commandsOf, linesNotPrinted, runCommands } from '../support/doc-commands.js';

it('prints what the tutorial and the reference on debugging show', async () => {
  const pages = ['docs/tutorial.md', 'docs/reference/debugging.md'];
  const ran = await runCommands(new Cli(), pages.flatMap(commandsOf));
  expect(ran.length).toBeGreaterThan(8);
  expect(ran.filter(({ status }) => status !== 0)).toEqual([]);
  expect(ran.flatMap(linesNotPrinted)).toEqual([]);
});
