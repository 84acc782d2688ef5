import type { TrailEntry } from '@domainset/application';
import type { EventType } from '@domainset/domain';
import { filterVerb } from '../../list-verb.js';
import type { Verbs } from '../../options.js';
import { eventLine } from '../../render/events.js';

export const logVerb: Verbs = (program, session) => {
  const print = (entries: readonly TrailEntry[]): Promise<void> =>
    session.options.json
      ? session.output.jsonLines(entries.map(({ event }) => event))
      : session.output.print(entries.map(eventLine).join('\n'));

  filterVerb(program, 'log', 'print the audit trail, an event a line', [
    'log --host db1 --from "2 hours ago"',
    'log --tenant acme --type AllocationDenied,PolicyAssigned --json',
  ])
    .option('--actor <actor>', 'only what this actor ordered')
    .option('--type <types>', 'only these types of event', (list) => list.split(',') as EventType[])
    .option('--allocation <name>', 'only events about this allocation')
    .option('--from <when>', 'the first time or revision')
    .action(async (namedHost, namedTenant, options) => {
      const { host = namedHost, tenant = namedTenant, actor, type, allocation } = options;
      const [from, at] = [await session.when(options.from), await session.when(options.at)];
      const filter = { host, tenant, actor, type, allocation, from, at };
      for await (const entries of session.pages('events', filter)) await print(entries);
      await session.warnOfFaults(host);
    });
};
