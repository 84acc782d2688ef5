import { rmSync, statSync } from 'node:fs';
import { CLI, type Cost, runNode } from '../support/processes.js';
import { duration, type Finding, mebibytes, number } from '../support/report.js';
import { scratchFile, storeOf } from '../support/stores.js';

/** Ten times the log may cost this much more, which is within a garbage collector's whims. */
const FLAT = { atMost: 1.25 };

async function costsAt(events: number): Promise<Map<string, Cost>> {
  const { path, cost } = await storeOf(events);
  const backup = scratchFile('backup.jsonl');
  const costs = new Map([['batch', cost]]);
  for (const [verb = '', ...args] of [['rebuild'], ['verify'], ['backup', backup]]) {
    const call = [CLI, '--store', path, '--json', verb, ...args];
    costs.set(verb, await runNode(call, { peak: true }));
  }
  rmSync(backup);
  return costs;
}

/** Bytes on disk, and the peak memory of the verbs that go through a whole log. */
export async function* footprint(events: number): AsyncGenerator<Finding> {
  const [small, large] = [await costsAt(events / 10), await costsAt(events)];
  const describe = (cost: Cost): string =>
    `${mebibytes(cost.peakBytes)} (${duration(cost.seconds)})`;
  for (const [verb, cost] of large) {
    const base = small.get(verb) ?? cost;
    yield {
      work: `Peak memory of \`${verb}\`, ${number(events)} events`,
      figure: describe(cost),
      baseline: `${describe(base)} at a tenth`,
      ratio: cost.peakBytes / base.peakBytes,
      target: FLAT,
    };
  }
  const { path } = await storeOf(events);
  const perEvent = (file: string): string => number(statSync(file).size / events);
  const figure = `${perEvent(path)} in the log, ${perEvent(`${path}.cache`)} in the cache`;
  yield { work: 'Bytes stored for each event', figure };
}
