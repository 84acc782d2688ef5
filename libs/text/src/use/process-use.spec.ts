import { isRefusal } from '@domainset/domain';
import { PASTE_VARIANTS } from '../files/testing/paste-variants.js';
import { NUMASTAT } from '../topology/testing/samples.js';
import { MAX_USE_BYTES, parseProcessUse } from './process-use.js';
import { ONE_PROCESS, PROCESSES } from './testing/samples.js';

const MiB = 2 ** 20;
const parse = (input: string | Uint8Array) => parseProcessUse(Buffer.from(input), 'in');
const ONE = {
  pids: [7],
  bytes: { 0: 5.5 * MiB, 8: 2.25 * MiB },
  hugeBytes: { 0: 4 * MiB },
  warnings: [],
};

it.each([
  ['nothing else', (text: string) => text],
  ["the system's table", (text: string) => text + NUMASTAT],
  ...PASTE_VARIANTS,
])('reads a folded table with %s', async (_, change) => {
  expect(await parse(change(ONE_PROCESS))).toEqual(ONE);
});

it('reads a row for each process, and says when some could not be read', async () => {
  expect(await parse(`Can't read /proc/13/numa_maps: Permission denied\n${PROCESSES}`)).toEqual({
    pids: [11, 12],
    bytes: { 0: 12 * MiB, 1: 21 * MiB },
    warnings: [expect.stringContaining('as root')],
  });
});

it('adds up a table for each process', async () => {
  expect(await parse(ONE_PROCESS + ONE_PROCESS.replace('PID 7', 'PID 8'))).toMatchObject({
    pids: [7, 8],
    bytes: { 0: 11 * MiB, 8: 4.5 * MiB },
  });
});

it('gives no other figures when it is cut off', async () => {
  for (let end = 0; end < ONE_PROCESS.length; end++) {
    const use = await parse(ONE_PROCESS.slice(0, end));
    expect(isRefusal(use) ? ONE : use).toEqual(ONE);
  }
});

it.each([
  [NUMASTAT, 'no table of processes'],
  [PROCESSES + PROCESSES, 'line 8: PID 11 is given twice'],
  [PROCESSES.replace('34', '90'), 'line 1: this table\'s "total" row is cut off'],
  [' '.repeat(MAX_USE_BYTES + 1), 'limited to 4 MiB'],
])('names the cause of fault %#', async (text, cause) => {
  expect(await parse(text)).toMatchObject({ message: expect.stringContaining(cause) });
});
