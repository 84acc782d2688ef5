import { Option } from '@commander-js/extra-typings';
import { INCIDENT_KINDS } from '@domainset/domain';
import { either } from '../../either.js';
import { UsageError } from '../../exit.js';
import { atOption, verb, type Verbs, wholeNumber } from '../../options.js';
import { renderExplanation } from './render-explanation.js';
import { renderStory } from './render-story.js';

const OF_AN_ALLOCATION = ['revision', 'page', 'at'];

export const explainVerb: Verbs = (program, session) => {
  verb(program, 'explain', 'say why a process was killed, or an allocation placed or denied', [
    'explain --incident latest',
    'explain --incident latest --kind oom-kill',
    'explain --oom kern.log',
    'explain db1 acme buffer-pool',
    'explain db1 acme buffer-pool --page 4096 --at "yesterday 14:00"',
    'explain db1 --revision 57',
  ])
    .argument('[host]')
    .argument('[tenant]')
    .argument('[allocation]', 'live, waiting, denied or long gone')
    .option('--host <host>', 'the host, in place of the argument')
    .optionsGroup('Of an incident:')
    .addOption(
      new Option('--incident <id>', 'one that "incidents" lists, or "latest"').conflicts([
        ...OF_AN_ALLOCATION,
        'oom',
      ]),
    )
    .addOption(new Option('--kind <kind>', 'for --incident: of this kind').choices(INCIDENT_KINDS))
    .addOption(
      new Option(
        '--oom [file]',
        "a kernel's log or the journal (default: standard input)",
      ).conflicts(OF_AN_ALLOCATION),
    )
    .option(
      '--pid <n>',
      'for --oom: which kill, by its victim (default: the first of the last cascade)',
      wholeNumber,
    )
    .optionsGroup('Of an allocation:')
    .option('--revision <n>', 'the allocation that this event is about', wholeNumber)
    .option('--page <n>', "locate one page, counted from the allocation's start", wholeNumber)
    .addOption(atOption())
    .optionsGroup('Options:')
    .action(async (namedHost, tenant, allocation, options) => {
      const { incident, kind, oom, pid, revision, page } = options;
      const host = either('host', namedHost, options.host);
      if (pid !== undefined && oom === undefined)
        throw new UsageError('--pid needs --oom. Add it.');
      if (kind !== undefined && incident === undefined)
        throw new UsageError('--kind needs --incident. Add "--incident latest".');
      if (oom !== undefined) {
        if (tenant !== undefined) throw new UsageError('--oom takes a host, and no tenant.');
        const { explainOom } = await import('./explain-oom.js');
        return explainOom(session, oom === true ? '-' : oom, { host, pid });
      }
      if (incident !== undefined) {
        if (allocation !== undefined) throw new UsageError('--incident takes no allocation.');
        const story = await session.ask('explainIncident', { incident, host, tenant, kind });
        return session.show(story, () => renderStory(story));
      }
      if (host === undefined) {
        throw new UsageError(
          'Name a host, a tenant and an allocation, or give --incident or --oom.',
        );
      }
      if (revision === undefined && allocation === undefined) {
        throw new UsageError('Name a tenant and its allocation, or give --revision.');
      }
      if (revision !== undefined && options.at !== undefined) {
        throw new UsageError('Give --revision or --at, not both.');
      }
      const at = await session.when(options.at);
      const answer = await session.ask('explain', { host, tenant, allocation, revision, at, page });
      await session.show(answer, () => renderExplanation(answer), at ?? revision?.toString());
    });
};
