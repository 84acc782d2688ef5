import type { Crossing } from '@domainset/application';
import { UsageError } from '../../exit.js';
import { type Verbs, wholeNumber } from '../../options.js';
import { eventLine } from '../../render/events.js';
import { notWithReal, periodVerb, readPeriod, realOption } from './period.js';
import { describeBisection, fromTo } from './render-bisection.js';

export const bisectVerb: Verbs = (program, session) => {
  periodVerb(program, 'bisect', 'find the event at which a condition first became true', [
    'bisect db1 --domain 0 --free-below 4GiB',
    'bisect db1 acme --used-above 100GiB --from "last week"',
    'bisect web1 --stranded',
  ])
    .addOption(realOption())
    .option('--domain <id>', 'only this domain', wholeNumber)
    .optionsGroup('Conditions (give one):')
    .option('--used-above <amount>', 'more than this is held')
    .option('--used-below <amount>', 'less than this is held')
    .option('--free-below <amount>', 'less than this is free')
    .option('--free-above <amount>', 'more than this is free')
    .option('--stranded', "pages lie outside their tenant's mask")
    .action(async (namedHost, namedTenant, { real, stranded, ...options }) => {
      const { host, ...period } = await readPeriod(session, [namedHost, namedTenant], options);
      if (host === undefined) throw new UsageError('Name a host, as in "bisect db1 --stranded".');
      const input = { ...options, ...period, host };
      if (real) {
        notWithReal({ '--stranded': stranded });
        const { showRealBisection } = await import('./real.js');
        return showRealBisection(session, input);
      }
      const found = await session.ask('bisect', { ...input, stranded });
      await session.show(found, () => describeBisection(found, describeCrossing));
    });
};

function describeCrossing(crossing: Crossing): string {
  return `at revision ${crossing.event.revision}, ${fromTo(crossing)}:\n  ${eventLine(crossing)}`;
}
