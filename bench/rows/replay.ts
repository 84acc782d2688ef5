import { openDomainset } from '@domainset/application';
import { Random } from '../../libs/domain/src/testing/random.js';
import { scanAndParse } from '../baselines/sqlite.js';
import { inTurns, seconds } from '../support/measure.js';
import { CLI, runNode } from '../support/processes.js';
import { duration, type Finding } from '../support/report.js';
import { removeCache, type Store, storeOf } from '../support/stores.js';
import { HOST } from '../support/workload.js';

const MOMENTS = 20;

/** With no cache, `occupancy` checks every hash, folds every event and writes every snapshot. */
async function replayAll(store: Store): Promise<number> {
  removeCache(store);
  return (await runNode([CLI, '--store', store.path, 'occupancy', '--json'])).seconds;
}

/** The mean over random moments. Each gets a fresh instance, so none finds a state in memory. */
async function travel({ path }: Store, events: number, random: Random): Promise<number> {
  let total = 0;
  for (let moment = 0; moment < MOMENTS; moment++) {
    const service = await openDomainset({ store: path });
    const at = String(random.between(0, events));
    total += await seconds(() => service.ask('host', { host: HOST, at }));
    await service.close();
  }
  return total / MOMENTS;
}

export async function* replay(): AsyncGenerator<Finding> {
  const [small, large] = [await storeOf(1e5), await storeOf(1e6)];
  const { full, scan } = await inTurns(3, {
    full: () => replayAll(large),
    scan: () => scanAndParse(large.path),
  });
  yield {
    work: 'Rebuild state and occupancy from 1M events',
    figure: duration(full),
    baseline: `${duration(scan)} to scan and parse`,
    ratio: scan / full,
  };

  const random = new Random(1);
  const { near, far } = await inTurns(5, {
    near: () => travel(small, 1e5, random),
    far: () => travel(large, 1e6, random),
  });
  const measured = { work: 'Whole host at a random moment, 1M events', figure: duration(far) };
  yield {
    ...measured,
    baseline: `${duration(near)} at 100,000`,
    ratio: far / near,
    target: { atMost: 1.5 },
  };
  yield {
    ...measured,
    baseline: `${duration(full)} full replay`,
    ratio: far / full,
    target: { atMost: 0.02 },
  };
}
