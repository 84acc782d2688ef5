import type { Command } from '@domainset/domain';
import { inTurns } from '../support/measure.js';
import { CLI, runNode } from '../support/processes.js';
import { duration, type Finding } from '../support/report.js';
import { asLines, scratchFile, storeOf } from '../support/stores.js';
import { HOST } from '../support/workload.js';

/** Written between the timed calls, so that they fall at all distances from a snapshot. */
const EVENTS_BETWEEN = 700;

export async function* startUp(): AsyncGenerator<Finding> {
  const { path, workload } = await storeOf(1e6);
  const timed = async (...args: string[]): Promise<number> => (await runNode(args)).seconds;
  const onEmpty = [CLI, '--store', scratchFile('log.db')];
  const emptyHost: Command[] = [
    { type: 'RegisterHost', host: HOST, domains: [{ id: 0, size: '1GiB' }] },
    { type: 'AdmitTenant', host: HOST, tenant: 'tenant-1' },
  ];
  await runNode([...onEmpty, 'batch', '-'], { input: asLines(emptyHost) });
  const { bare, help, least, write } = await inTurns(15, {
    bare: () => timed('-e', ''),
    help: () => timed(CLI, '--help'),
    least: () => timed(...onEmpty, 'alloc', HOST, 'tenant-1', '1MiB'),
    write: async () => {
      const input = asLines(workload.steady(EVENTS_BETWEEN));
      await runNode([CLI, '--store', path, 'batch', '-'], { input });
      return timed(CLI, '--store', path, 'alloc', HOST, 'tenant-1', '1MiB');
    },
  });
  const beside = (work: string, took: number, atMost?: number): Finding => ({
    work,
    figure: duration(took),
    baseline: `${duration(bare)} bare \`node\``,
    ratio: took / bare,
    target: atMost === undefined ? undefined : { atMost },
  });
  yield beside('One `alloc` on a host with 1M events', write, 4);
  yield beside('The same on a host that holds next to nothing', least);
  yield beside('`--help`', help, 2);
}
