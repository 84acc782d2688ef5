import { inTurns } from '../support/measure.js';
import { CLI, runNode } from '../support/processes.js';
import { duration, type Finding } from '../support/report.js';
import { asLines, storeOf } from '../support/stores.js';
import { HOST } from '../support/workload.js';

/** Written between the timed calls, so that they fall at all distances from a snapshot. */
const EVENTS_BETWEEN = 700;

export async function* startUp(): AsyncGenerator<Finding> {
  const { path, workload } = await storeOf(1e6);
  const timed = async (...args: string[]): Promise<number> => (await runNode(args)).seconds;
  const { bare, help, write } = await inTurns(15, {
    bare: () => timed('-e', ''),
    help: () => timed(CLI, '--help'),
    write: async () => {
      const input = asLines(workload.steady(EVENTS_BETWEEN));
      await runNode([CLI, '--store', path, 'batch', '-'], { input });
      return timed(CLI, '--store', path, 'alloc', HOST, 'tenant-1', '1MiB');
    },
  });
  const beside = (work: string, took: number, atMost: number): Finding => ({
    work,
    figure: duration(took),
    baseline: `${duration(bare)} bare \`node\``,
    ratio: took / bare,
    target: { atMost },
  });
  yield beside('One `alloc` on a host with 1M events', write, 4);
  yield beside('`--help`', help, 2);
}
