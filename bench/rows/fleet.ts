import { inTurns } from '../support/measure.js';
import { CLI, runNode } from '../support/processes.js';
import { duration, type Finding } from '../support/report.js';
import { asLines, scratchFile } from '../support/stores.js';
import { Workload } from '../support/workload.js';

const HOSTS = 1_000;
const MIX = { tenants: 10, liveAllocations: 50 };

/** Whole processes, start-up included, once the cache has been built. */
export async function* fleet(): AsyncGenerator<Finding> {
  const cli = [CLI, '--store', scratchFile('fleet.db')];
  const hosts = Array.from({ length: HOSTS }, (_, n) => new Workload(MIX, `host-${n}`).setUp());
  await runNode([...cli, 'batch', '-'], { input: asLines(...hosts) });
  await runNode([...cli, 'rebuild', '--json']);
  const timed = async (...args: string[]): Promise<number> =>
    (await runNode([...cli, '--json', ...args])).seconds;
  const { fit, occupancy, one } = await inTurns(5, {
    fit: () => timed('fit', 'tenant-3', '4GiB'),
    occupancy: () => timed('occupancy'),
    one: () => timed('host', 'show', 'host-0'),
  });
  const baseline = `${duration(one)} to show one host`;
  for (const [verb, took] of Object.entries({ fit, occupancy })) {
    yield {
      work: `\`${verb}\` on 1,000 hosts`,
      figure: duration(took),
      baseline,
      ratio: took / one,
    };
  }
}
