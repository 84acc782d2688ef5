import type { Bisection, Crossing } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { UsageError } from '../../exit.js';
import { type Verbs, wholeNumber } from '../../options.js';
import { eventLine } from '../../render/events.js';
import { paragraphs, style } from '../../render/text.js';
import { periodVerb, readPeriod } from './period.js';

export const bisectVerb: Verbs = (program, session) => {
  periodVerb(program, 'bisect', 'find the event at which a condition first became true', [
    'bisect db1 --domain 0 --free-below 4GiB',
    'bisect db1 acme --used-above 100GiB --from "last week"',
    'bisect web1 --stranded',
  ])
    .option('--domain <id>', 'only this domain', wholeNumber)
    .optionsGroup('Conditions (give one):')
    .option('--used-above <amount>', 'more than this is held')
    .option('--used-below <amount>', 'less than this is held')
    .option('--free-below <amount>', 'less than this is free')
    .option('--free-above <amount>', 'more than this is free')
    .option('--stranded', "pages lie outside their tenant's mask")
    .action(async (namedHost, namedTenant, options) => {
      const { host, ...period } = await readPeriod(session, [namedHost, namedTenant], options);
      if (host === undefined) throw new UsageError('Name a host, as in "bisect db1 --stranded".');
      const found = await session.ask('bisect', { ...options, ...period, host });
      await session.show(found, () => describeBisection(found));
    });
};

function describeBisection(found: Bisection): string {
  const { host, condition, heldAtStart, heldAtEnd, times, first, until, latest } = found;
  const heading = `${style.bold(host)}: ${condition}`;
  if (!first) {
    const outcome = heldAtEnd ? 'and all the way to the end' : 'and did not become true again';
    return `${heading}\n${heldAtStart ? `It was true at the start, ${outcome}.` : 'It was never true in that range.'}`;
  }
  return paragraphs(
    heading + (heldAtStart ? '\nIt was true at the start, and then false for a while.' : ''),
    describeCrossing('It became true', first),
    until && describeCrossing('It stopped being true', until),
    latest && describeCrossing(`It became true ${times} times in all, and last`, latest),
    `It is ${heldAtEnd ? 'true' : 'false'} at the end of the range.`,
  );
}

function describeCrossing(lead: string, crossing: Crossing): string {
  const spell = (bytes: number | null): string => (bytes === null ? 'none' : formatBytes(bytes));
  const { event, before, after } = crossing;
  const figures = `going from ${spell(before)} to ${spell(after)}`;
  return `${lead} at revision ${event.revision}, ${figures}:\n  ${eventLine(crossing)}`;
}
