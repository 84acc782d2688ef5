import type { Explanation, Placing } from '@domainset/application';
import { describePages } from '@domainset/client';
import {
  addPages,
  type AssignPolicy,
  domainsOf,
  formatPages,
  NO_PAGES,
  pagesOn,
} from '@domainset/domain';
import { table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import { renderFindings } from './findings.js';

const STRIP_CELLS = 48;
const MOST_STRIPS = 16;
const SHADES = '░▒▓';

export function renderExplanation(answer: Explanation): string {
  const { host, tenant, allocation, status, placing, shortfall } = answer;
  const paint = { granted: style.green, denied: style.red, queued: style.yellow }[status as string];
  return paragraphs(
    `${style.bold(`${tenant}'s ${allocation} on ${host}`)}: ${paint?.(status) ?? status}`,
    renderFindings(answer.findings),
    placing && strips(placing, answer.pageSize),
    timeline(answer),
    shortfall?.remedy && `To serve it now:\n${shortfall.remedy.map(policyCommand).join('\n')}`,
  );
}

/** A row for each domain, along the allocation: the darker a cell, the more of it went there. */
function strips({ strip, placement }: Placing, pageSize: number): string {
  const width = Math.min(STRIP_CELLS, strip.length);
  const edge = (cell: number): number => Math.floor((cell * strip.length) / width);
  const cells = Array.from({ length: width }, (_, cell) => {
    const slices = strip.slice(edge(cell), edge(cell + 1));
    return {
      pages: slices.reduce((sum, { pages }) => sum + pages, 0),
      counts: slices.reduce((sum, slice) => addPages(sum, slice.placement), NO_PAGES),
    };
  });
  const domains = domainsOf(placement);
  const rows = table(domains.slice(0, MOST_STRIPS), [
    { title: 'domain', cell: (id) => id, right: true },
    { title: 'placed', cell: (id) => formatPages(pagesOn(placement, id), pageSize), right: true },
    {
      title: 'first page to last',
      cell: (id) => cells.map(({ counts, pages }) => shade(pagesOn(counts, id) / pages)).join(''),
    },
  ]);
  const more = domains.length - MOST_STRIPS;
  return more > 0 ? `${rows}\n${style.dim(`and ${more} more, which --json lists`)}` : rows;
}

function shade(share: number): string {
  if (share === 0) return style.dim('·');
  return style.cyan(SHADES[Math.floor(share * SHADES.length)] ?? '█');
}

/** The allocation's events, with the assignment of its domainset, in revision order. */
function timeline({ life, events, policy, pageSize }: Explanation): string {
  const rows = [
    { ...policy.assigned, text: `${policy.source} ${policy.owner} got ${policy.domainset}` },
    ...life.map(({ what, pages, ...stamp }) => ({
      ...stamp,
      text: pages ? `${what}: ${describePages(pages, pageSize)}` : what,
    })),
  ].sort((a, b) => a.revision - b.revision);
  const shown = table(rows, [
    { title: 'revision', cell: (row) => row.revision, right: true },
    { title: 'time', cell: (row) => formatTime(row.time) },
    { title: 'actor', cell: (row) => plain(row.actor) },
    { title: 'event', cell: (row) => row.text },
    { title: 'reason', cell: (row) => plain(row.reason ?? '') },
  ]);
  const omitted = events - life.length;
  const note = `${omitted} more in between, which "domainset log --allocation" lists`;
  return omitted > 0 ? `${shown}\n${style.dim(note)}` : shown;
}

function policyCommand({ host, tenant, thread, object, domainset }: AssignPolicy): string {
  const holder = [thread && `--thread ${thread}`, object && `--object ${object}`];
  return ['  domainset policy set', host, tenant, domainset, ...holder].filter(Boolean).join(' ');
}
