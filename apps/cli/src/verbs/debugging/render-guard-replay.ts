import type { GuardComparison } from '@domainset/application';
import { plural } from '@domainset/domain';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import { renderCaveats, renderFindings } from './findings.js';

const MOST_UNNEEDED = 10;

export function renderGuardReplay({
  host,
  guard,
  from,
  to,
  gaps,
  incidents,
  unneeded,
}: GuardComparison): string {
  const count = (field: 'warning' | 'action'): number =>
    incidents.filter((each) => each[field]).length;
  const summary = `Of ${plural(incidents.length, 'incident')}, it would have warned of ${count('warning')} and acted on ${count('action')}.`;
  const others =
    unneeded.length === 0
      ? 'It would have said and done nothing else.'
      : 'No incident followed these:';
  return paragraphs(
    style.bold(`The guard at ${guard} on ${host}, from ${formatTime(from)} to ${formatTime(to)}`),
    summary,
    ...incidents.map(({ id, time, kind, victim, text }) => {
      const whom = victim?.workload === undefined ? '' : ` of ${plain(victim.workload)}`;
      return `${formatTime(time)}  ${kind}${whom}  ${style.dim(id)}\n${renderFindings(text.split(/ (?=It would have acted)/))}`;
    }),
    [
      others,
      renderFindings(
        unneeded.slice(0, MOST_UNNEEDED).map(({ time, text }) => `${formatTime(time)}: ${text}`),
      ),
    ]
      .filter(Boolean)
      .join('\n'),
    renderCaveats([
      "It goes by today's partitions and grants. The recording cannot show what an action would have changed, so only the first is given.",
      ...(gaps.some(({ cause }) => cause !== 'unrecorded')
        ? ['The recording has gaps, in which nothing is played.']
        : []),
    ]),
  );
}
