import type { ReplayStep } from '@domainset/application';
import { formatPages } from '@domainset/domain';
import { verb, type Verbs } from '../../options.js';
import { bar } from '../../render/bar.js';
import { eventLine } from '../../render/events.js';
import { style } from '../../render/text.js';
import { KEYS, stepThrough } from './stepper.js';

export const replayVerb: Verbs = (program, session) => {
  verb(program, 'replay', "step through a host's events, with the occupancy after each", [
    'replay db1 --from "2 hours ago"',
    'replay db1 --from 40 --to 60 --print',
  ])
    .argument('<host>')
    .option('--from <when>', 'the first time or revision (default: the start)')
    .option('--to <when>', 'the last time or revision (default: now)')
    .option('--print', 'print the whole range, even in a terminal')
    .addHelpText('after', `\nIn a terminal: ${KEYS}`)
    .action(async (host, options) => {
      const { from, to } = await session.range(options.from, options.to);
      const { json } = session.options;
      const [first] = (await session.ask('replay', { host, from, to, limit: 1 })).items;
      if (!first)
        return json ? undefined : session.output.note(`${host} has no events in that range.`);
      if (process.stdin.isTTY && process.stdout.isTTY && !json && !options.print) {
        return stepThrough(session, { host, first: first.event.revision, to });
      }
      for await (const steps of session.pages('replay', { host, from, to })) {
        if (json) await session.output.jsonLines(steps);
        else await session.output.print(steps.map(stepLines).join('\n'));
      }
    });
};

function stepLines(step: ReplayStep): string {
  const size = (pages: number): string => formatPages(pages, step.pageSize);
  const domains = step.domains.map(({ id, pages, used, earmarked }) => {
    const label = style.dim(`domain ${id}`.padEnd(10));
    return `    ${label} ${bar(used, pages, earmarked)}  ${size(used)} of ${size(pages)}`;
  });
  return [eventLine(step), ...domains].join('\n');
}
