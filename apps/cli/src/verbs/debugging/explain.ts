import { UsageError } from '../../exit.js';
import { atOption, verb, type Verbs, wholeNumber } from '../../options.js';
import { renderExplanation } from './render-explanation.js';

export const explainVerb: Verbs = (program, session) => {
  verb(program, 'explain', 'say why an allocation was placed, queued or denied as it was', [
    'explain db1 acme buffer-pool',
    'explain db1 acme buffer-pool --page 4096 --at "yesterday 14:00"',
    'explain db1 --revision 57',
  ])
    .argument('<host>')
    .argument('[tenant]')
    .argument('[allocation]', 'live, waiting, denied or long gone')
    .option('--revision <n>', 'the allocation that this event is about', wholeNumber)
    .option('--page <n>', "locate one page, counted from the allocation's start", wholeNumber)
    .addOption(atOption())
    .action(async (host, tenant, allocation, { revision, page, ...options }) => {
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
