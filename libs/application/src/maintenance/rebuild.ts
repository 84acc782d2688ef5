import { RefusalError } from '@domainset/domain';
import {
  type Cache,
  countEvents,
  Fleet,
  type HostFault,
  HostStates,
  PROJECTIONS,
  Projector,
  Snapshots,
} from '@domainset/projections';
import type { Storage } from '../common/storage.js';
import { type Tracker, WITHOUT_PROGRESS } from './progress.js';

export interface RebuildSummary {
  readonly cache: string;
  /** Those of the hosts whose logs are sound. */
  readonly events: number;
  readonly hosts: number;
  readonly snapshots: number;
  readonly faults: readonly HostFault[];
}

/** Empties the cache and derives it all again. Other processes may go on using it meanwhile. */
export async function rebuildCache(
  { store, cache }: Pick<Storage, 'store' | 'cache'>,
  runStage: Tracker = WITHOUT_PROGRESS,
): Promise<RebuildSummary> {
  // A wrong address or a store that is down must not cost a good cache.
  if ((await store.end()) === undefined) {
    const message = `${store.label} has no events to rebuild from. Check the store's address.`;
    throw new RefusalError('ENOENT', message);
  }
  cache.clear();
  refuseIfUnused(cache);

  const snapshots = new Snapshots(cache);
  const fleet = new Fleet(store, cache, new HostStates(store, snapshots));
  const views = await runStage((report) => fleet.views(undefined, report), 'events replayed');
  const events = countEvents(views.map(({ revision }) => revision));
  const heads = views.map((view) => fleet.headOf(view));
  await runStage(async (report) => {
    const onEvents = (done: number): void => report(done, events);
    await new Projector(store, cache).catchUpAll(PROJECTIONS, heads, { onEvents });
    onEvents(events);
  }, 'events projected');
  const summary = {
    cache: cache.path,
    events,
    hosts: views.length,
    snapshots: views.reduce((sum, { host }) => sum + snapshots.marks(host).length, 0),
    faults: await fleet.faults(),
  };
  refuseIfUnused(cache);
  return summary;
}

function refuseIfUnused({ path, fault }: Cache): void {
  if (fault === undefined) return;
  throw new RefusalError(
    'EIO',
    `The cache ${path} cannot be used: ${fault}. Check its owner and its disk, or name another ` +
      'file with --cache. Commands work without it, but slowly.',
  );
}
