import { Option } from '@commander-js/extra-typings';
import { FALLBACKS, GUARDS } from '@domainset/domain';
import { UsageError } from '../../exit.js';
import { verb, type Verbs } from '../../options.js';
import { renderComparison } from './render-comparison.js';
import { renderGuardReplay } from './render-guard-replay.js';

const RULES = `
The change holds to the end of the range: a later command that would undo it is overridden, and
one that no longer applies is skipped. Both are counted. Nothing is written.`;

const joined = (text: string, earlier?: string): string => (earlier ? `${earlier},${text}` : text);

export const whatifVerb: Verbs = (program, session) => {
  verb(program, 'whatif', 'decide history again under a change, and compare the two', [
    'whatif db1 analytics --domainset prefer:1',
    'whatif hpc1 render --thread gpu-feeder --domainset prefer:2 --from "2 days ago"',
    'whatif db1 acme --limit 192GiB --reserve 0=112GiB',
    'whatif db1 --size 0=256GiB',
    'whatif db3 --guard rescue',
  ])
    .argument('<host>')
    .argument('[tenant]', 'whose domainset or quota changes')
    .option('--from <when>', 'make the change as of this time or revision (default: the start)')
    .option('--to <when>', 'the last time or revision (default: now)')
    .optionsGroup('The change:')
    .option('--domainset <set>', 'another domainset, or "inherit"')
    .option('--thread <thread>', 'give the domainset to this thread')
    .option('--object <object>', 'give the domainset to this object')
    .option('--limit <amount>', 'another total limit, or "none"')
    .option('--domain-limit <domain=amount>', 'other limits by domain, or "none"', joined)
    .option('--reserve <domain=amount>', 'other reservations, or "none"', joined)
    .option('--size <domain=amount>', 'another size for a domain; repeatable', joined)
    .option('--min-free <domain=amount>', 'another watermark for a domain; repeatable', joined)
    .option('--system-reserve <domain=amount>', "another reserve for the system's own use", joined)
    .option('--huge-pages <pool=amount>', 'another size for a pool, as in 0/1GiB=8GiB', joined)
    .addOption(new Option('--fallback <order>', 'another fallback').choices(FALLBACKS))
    .option('--patience <seconds>', 'another patience, in seconds, or "none"')
    .addOption(
      new Option('--guard <level>', 'play the recording through the guard instead').choices(GUARDS),
    )
    .optionsGroup('Options:')
    .addHelpText('after', RULES)
    .action(async (host, tenant, { domainLimit, reserve, size, guard, ...options }) => {
      const range = await session.range(options.from, options.to);
      if (guard !== undefined) {
        const { from, to, ...changes } = options;
        if ((tenant ?? domainLimit ?? reserve ?? size ?? Object.keys(changes)[0]) !== undefined)
          throw new UsageError('--guard takes no tenant and no other change. Try each by itself.');
        const played = await session.ask('whatifGuard', { host, guard, ...range });
        return session.show(played, () => renderGuardReplay(played));
      }
      const amounts = { domainLimits: domainLimit, reservations: reserve, sizes: size };
      const answer = await session.ask('whatif', {
        host,
        tenant,
        ...options,
        ...range,
        ...amounts,
      });
      await session.show(answer, () => renderComparison(answer));
    });
};
