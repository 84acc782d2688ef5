import type { Advice } from '@domainset/application';
import { plural } from '@domainset/domain';
import { either } from '../../either.js';
import { statusOf } from '../../exit.js';
import { type Verbs, writeVerb } from '../../options.js';
import { paragraphs, style } from '../../render/text.js';
import { renderCaveats, renderRemedies } from '../debugging/findings.js';

export const adviseVerb: Verbs = (program, session) => {
  writeVerb(
    program,
    'advise',
    'rank what to change, from the recording, and try it against past incidents',
    ['advise', 'advise db3 --from "2 weeks ago"', 'advise db3 --apply'],
  )
    .argument('[host]', 'default: this machine')
    .option('--host <host>', 'the host, in place of the argument')
    .option('--from <when>', 'only the recording from this time on')
    .option('--only <id>', 'only this suggestion')
    .option('--apply', 'carry out all that is for the ledger to change')
    .action(async (named, { apply, only, dryRun, reason = 'advised', requestId, ...options }) => {
      const host =
        either('host', named, options.host) ??
        (await import('../enforcement/this-machine.js')).thisMachine();
      const advice = await session.ask('advise', {
        host,
        only,
        from: await session.when(options.from),
      });
      const { steps, revision: expectedRevision } = advice;
      if (!apply || steps.length === 0) return session.show(advice, () => render(advice));

      const result = await (
        await session.service()
      ).execute({ type: 'Transact', host, steps, reason, requestId }, { dryRun, expectedRevision });
      session.status = statusOf(result);
      if (!result.ok) return session.report(result);
      session.hasWritten = !dryRun;
      const pools = advice.suggestions.filter(({ kind }) => kind === 'pool').length;
      const done = `Applied ${plural(advice.suggestions.length - pools, 'suggestion')}. If a partitions file declares this host, copy them there from "domainset dump ${host}".`;
      return session.show({ ...advice, result }, () =>
        paragraphs(
          render(advice),
          dryRun ? style.dim('Dry run: nothing was written.') : done,
          pools > 0 && "Pools are the kernel's: run their commands on the host.",
        ),
      );
    });
};

function render({ host, suggestions, summary, caveats }: Advice): string {
  const remedies = suggestions.map(({ text, days, prevents, command }) => {
    const effect =
      prevents.length > 0 ? ` It would have prevented ${plural(prevents.length, 'incident')}.` : '';
    return { text: `${text}${effect} (${plural(days, 'day')} seen)`, command };
  });
  return paragraphs(
    renderRemedies(`Advice for ${host}:`, remedies),
    summary,
    renderCaveats(caveats),
  );
}
