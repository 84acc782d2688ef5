import { plural } from '@domainset/domain';
import { EXIT } from '../../exit.js';
import { verb, type Verbs } from '../../options.js';
import { withProgress } from '../../render/progress.js';
import { plain } from '../../render/text.js';
import { refuseServer, withStorage } from './direct.js';

export const rebuildVerb: Verbs = (program, session) => {
  verb(program, 'rebuild', 'make the projections and snapshots again from the log', [
    'rebuild',
    'rebuild --store kurrentdb://db.example:2113 --cache /var/cache/domainset/fleet.cache',
  ]).action(async () => {
    refuseServer(session, 'rebuild');
    const { rebuildCache } = await import('@domainset/application');
    const summary = await withStorage(session, (storage) => rebuildCache(storage, withProgress));
    const { cache, events, hosts, snapshots, faults } = summary;
    for (const { message } of faults) await session.warn(message);
    if (faults.length > 0) session.status = EXIT.refused;
    await session.show(
      { ok: faults.length === 0, ...summary },
      () =>
        `Rebuilt ${plain(cache)} from ${plural(events, 'event')} of ${plural(hosts, 'host')}, ` +
        `with ${plural(snapshots, 'snapshot')}.`,
    );
  });
};
