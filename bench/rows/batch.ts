import { writeFile } from 'node:fs/promises';
import { emmettRate } from '../baselines/emmett.js';
import { rawInsertRate } from '../baselines/sqlite.js';
import { inTurns } from '../support/measure.js';
import { CLI, runNode } from '../support/processes.js';
import { type Finding, rate } from '../support/report.js';
import { asLines, scratchFile, writeStore } from '../support/stores.js';

const COMMANDS = 200_000;

/** Each round is a whole process, start-up included, on a host with 10,000 events behind it. */
export async function* batch(): AsyncGenerator<Finding> {
  let written = '';
  const { ours, raw, emmett } = await inTurns(3, {
    ours: async () => {
      const { path, workload } = await writeStore(0);
      const file = scratchFile('commands.jsonl');
      await writeFile(file, asLines(workload.steady(COMMANDS)));
      written = path;
      return COMMANDS / (await runNode([CLI, '--store', path, 'batch', file])).seconds;
    },
    raw: () => rawInsertRate(written, COMMANDS),
    emmett: emmettRate,
  });
  const measured = { work: 'Durable commands through `batch`', figure: rate(ours) };
  yield {
    ...measured,
    baseline: `${rate(raw)} raw inserts`,
    ratio: ours / raw,
  };
  yield {
    ...measured,
    baseline: `${rate(emmett)} Emmett`,
    ratio: ours / emmett,
  };
}
