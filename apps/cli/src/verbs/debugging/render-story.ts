import type { IncidentStory } from '@domainset/application';
import { type IncidentKind, plural } from '@domainset/domain';
import { table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import { holdersTable } from '../history/render-holders.js';
import { renderCaveats, renderFindings, renderParts, renderRemedies } from './findings.js';

const TITLES: Readonly<Record<IncidentKind, string>> = {
  'oom-kill': 'OOM kill',
  'domain-exhausted': 'Full domain',
  'pool-exhausted': 'Empty pool',
  pressure: 'Memory pressure',
  'allocation-failure': 'Failed allocation',
  'domain-filling': 'Forecast',
  'limit-nearing': 'Forecast',
  rescue: 'Rescue',
};

export function renderStory(story: IncidentStory): string {
  const { id, kind, host, time, victim, culprit, holders, omittedHolders, preventions } = story;
  const roleOf = (workload: string): string =>
    [workload === victim?.workload && 'victim', workload === culprit?.workload && 'culprit']
      .filter(Boolean)
      .join(', ');
  const note = {
    title: '',
    cell: ({ workload }: { workload: string }) => style.red(roleOf(workload)),
  };
  const smaller =
    omittedHolders > 0 && style.dim(`and ${plural(omittedHolders, 'smaller workload')}`);
  return paragraphs(
    style.bold(`${TITLES[kind]} on ${host}, ${formatTime(time)}`) +
      (id ? style.dim(`  ${id}`) : ''),
    renderFindings(story.findings),
    renderParts(story.parts),
    [holdersTable(holders, story.from, [note]), smaller].filter(Boolean).join('\n'),
    table(story.decisions, [
      { title: 'revision', cell: (row) => row.revision, right: true },
      { title: 'time', cell: (row) => formatTime(row.time) },
      { title: 'actor', cell: (row) => plain(row.actor) },
      { title: 'decision', cell: (row) => plain(row.text) },
    ]),
    renderRemedies('What would have prevented it, for the growth that was seen:', preventions),
    renderCaveats(story.caveats),
  );
}
