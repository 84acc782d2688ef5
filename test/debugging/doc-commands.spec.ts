import { Cli } from '../support/cli.js';
import { commandsIn, linesNotPrinted, runCommands } from '../support/doc-commands.js';

const PAGE = `
\`\`\`sh
# a comment
export WORD=kept
echo one \\
  two
false | cat
\`\`\`

\`\`\`json
{"not": "a command"}
\`\`\`

\`\`\`console
$ echo "$WORD at 2026-03-01 10:00:00 UTC, and more"; domainset --help
kept   at 2027-01-02 03:04:05 CET, … more
Usage: domainset
never printed
\`\`\`
`;

it("runs a page's commands, and finds what it shows but they do not print", async () => {
  const ran = await runCommands(new Cli(), commandsIn(PAGE));
  expect(ran.map(({ line, status }) => [line, status])).toEqual([
    [4, 0],
    [5, 0],
    [7, 1],
    [15, 0],
  ]);
  expect(ran[1]!.stdout).toBe('one two\n');
  expect(ran.flatMap(linesNotPrinted)).toEqual(['never printed']);
});
