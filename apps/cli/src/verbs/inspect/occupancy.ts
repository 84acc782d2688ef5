import { compareText } from '@domainset/domain';
import { listVerb, scopedVerb, scopeOf } from '../../list-verb.js';
import { atOption, type Verbs } from '../../options.js';
import { occupancyTable } from '../../render/hosts.js';
import { queueTable } from '../../render/records.js';

export const occupancyVerbs: Verbs = (program, session) => {
  scopedVerb(program, 'occupancy', 'show who holds how much of each domain', [
    'occupancy',
    'occupancy --host db1 --at 3',
    'occupancy --tenant acme --at "yesterday 14:00"',
  ])
    .addOption(atOption())
    .action(async (namedHost, namedTenant, options) => {
      const { host, tenant } = scopeOf(namedHost, namedTenant, options);
      const filter = { host, tenant, at: await session.when(options.at) };
      if (session.options.json) {
        await session.output.json(await session.ask('occupancy', filter));
      } else {
        const hosts = await session.ask('hosts', filter);
        await session.show(hosts, () => occupancyTable(hosts), filter.at);
      }
    });

  listVerb(program, session, {
    name: 'queue',
    summary: 'list the requests that wait for memory, oldest first',
    examples: ['queue', 'queue db1 --at "3 hours ago"'],
    fetch: async (filter) =>
      (await session.all('queue', filter)).sort(
        (a, b) => compareText(a.host, b.host) || a.queuedAt - b.queuedAt,
      ),
    render: queueTable,
  });
};
