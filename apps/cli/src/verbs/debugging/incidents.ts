import { Option } from '@commander-js/extra-typings';
import type { ListedIncident } from '@domainset/application';
import { INCIDENT_KINDS, namePool, poolOf } from '@domainset/domain';
import type { Verbs } from '../../options.js';
import { table } from '../../render/table.js';
import { paragraphs, plain } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import { periodVerb, readPeriod } from '../history/period.js';

export const incidentsVerb: Verbs = (program, session) => {
  periodVerb(program, 'incidents', 'list OOM kills, shortages, forecasts and rescues', [
    'incidents',
    'incidents db3 --kind oom-kill --from "last week"',
  ])
    .addOption(new Option('--kind <kind>', 'only this kind').choices(INCIDENT_KINDS))
    .action(async (host, tenant, options) => {
      const filter = await readPeriod(session, [host, tenant], options);
      const incidents = await session.all('incidents', { ...filter, kind: options.kind });
      await session.show(incidents, () => describeIncidents(incidents));
    });
};

function describeIncidents(incidents: readonly ListedIncident[]): string {
  const [newest] = incidents;
  if (!newest) return 'No incident is recorded. They are noted where "domainset record" runs.';
  return paragraphs(
    table(incidents, [
      { title: 'id', cell: (row) => row.id },
      { title: 'time', cell: (row) => formatTime(row.time) },
      { title: 'host', cell: (row) => row.host },
      { title: 'kind', cell: ({ kind, killer }) => (killer ? `${kind}, by ${killer}` : kind) },
      {
        title: 'ran out',
        cell: ({ domain, pool }) => (domain === undefined ? '' : namePool(poolOf(domain, pool))),
      },
      { title: 'victim', cell: ({ victim }) => plain(victim?.workload ?? victim?.process ?? '') },
      { title: 'culprit', cell: ({ guard }) => plain(guard?.workload ?? '') },
      { title: 'tenant', cell: ({ victim }) => victim?.tenant },
    ]),
    `For the story of one: domainset explain --incident ${newest.id}`,
  );
}
