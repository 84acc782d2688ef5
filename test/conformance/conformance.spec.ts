import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cli, parseLines } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';

// The expected placements were computed page by page by FreeBSD's domain iterator, in user space.
const FIXTURES = join(__dirname, 'fixtures');
const SUITES = readdirSync(FIXTURES).filter((name) => name.endsWith('.commands.jsonl'));

const expectedOf = (suite) =>
  parseLines(readFileSync(join(FIXTURES, suite.replace('commands', 'expected')), 'utf8'));

it('holds 3,702 results', () => {
  expect(SUITES.flatMap(expectedOf)).toHaveLength(3702);
});

describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => {
  it.each(SUITES)('batch gives every result of %s', async (suite) => {
    const cli = new Cli({ DOMAINSET_STORE: await freshAddress() });
    const expected = expectedOf(suite);

    const results = parseLines((await cli.run(['batch', join(FIXTURES, suite)])).stdout);

    // A result may have more fields than are expected, but each expected one must be equal whole.
    const compared = results.map((result, line) =>
      Object.fromEntries(Object.keys(expected[line] ?? {}).map((key) => [key, result[key]])),
    );
    expect(compared).toEqual(expected);
  });
});
