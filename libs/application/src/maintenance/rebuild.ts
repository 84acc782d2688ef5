import { RefusalError } from '@domainset/domain';
import {
  type Cache,
  Fleet,
  type HostFault,
  HostStates,
  type HostView,
  type OnProgress,
  type Projection,
  PROJECTIONS,
  Projector,
  Snapshots,
} from '@domainset/projections';
import type { Storage } from '../storage.js';
import { countEvents, type Tracker, UNTRACKED } from './progress.js';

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
  track: Tracker = UNTRACKED,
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
  const views = await track((report) => fleet.views(undefined, report), 'events replayed');
  const projector = new Projector(store, cache);
  for (const projection of PROJECTIONS) {
    const unit = `events projected (${projection.name})`;
    await track((report) => project(projector, projection, views, report), unit);
  }
  const summary = {
    cache: cache.path,
    events: eventsOf(views),
    hosts: views.length,
    snapshots: views.reduce((sum, { host }) => sum + snapshots.marks(host).length, 0),
    faults: await fleet.faults(),
  };
  refuseIfUnused(cache);
  return summary;
}

async function project(
  projector: Projector,
  projection: Projection,
  views: readonly HostView[],
  onProgress: OnProgress,
): Promise<void> {
  const total = eventsOf(views);
  let done = 0;
  for (const { host, revision } of views) {
    const onRevision = (at: number): void => onProgress(done + Math.min(at, revision) + 1, total);
    await projector.read(projection, host, () => undefined, onRevision);
    done += revision + 1;
    onProgress(done, total);
  }
}

function eventsOf(views: readonly HostView[]): number {
  return countEvents(views.map(({ revision }) => revision));
}

function refuseIfUnused({ path, fault }: Cache): void {
  if (fault === undefined) return;
  throw new RefusalError(
    'EIO',
    `The cache ${path} cannot be used: ${fault}. Check its owner and its disk, or name another ` +
      'file with --cache. Commands work without it, but slowly.',
  );
}
