import type { Both, Comparison, Outcomes } from '@domainset/application';
import { formatBytes, totalPages } from '@domainset/domain';
import { percent } from '../../render/bar.js';
import { peaksOf, sparkline, sparklineWidth } from '../../render/sparkline.js';
import { type Column, table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { renderFindings } from './findings.js';

const MOST_TENANTS = 20;
const MOST_DIFFERENCES = 10;

export function renderComparison(answer: Comparison): string {
  const { host, from, to, total, tenants, domains, identical } = answer;
  const range = from < to ? `revisions ${from + 1}-${to}` : `as of revision ${to}`;
  const legend = identical ? '' : style.dim('  (recorded → with the change)');
  const rows = [...tenants.slice(0, MOST_TENANTS), { tenant: style.bold('(all)'), ...total }];
  return paragraphs(
    style.bold(`${host}, ${range}`) + legend,
    renderFindings(answer.findings),
    table(rows, [
      { title: 'tenant', cell: (row) => row.tenant },
      ...sideBySide<Outcomes>({
        denied: (each) => String(each.denied),
        waits: (each) => String(each.waits),
        spilled: (each) => formatBytes(each.spilledBytes),
        local: ({ localShare }) => (localShare === undefined ? '-' : percent(localShare, 1)),
        peak: (each) => formatBytes(each.peakBytes),
        'at the end': (each) => formatBytes(totalPages(each.finalBytes)),
      }),
    ]) + rest(tenants.length - MOST_TENANTS),
    table(domains, [
      { title: 'domain', cell: (row) => row.id, right: true },
      ...sideBySide<Comparison['domains'][number]['recorded']>({
        size: (each) => formatBytes(each.sizeBytes),
        peak: (each) => formatBytes(each.peakBytes),
        'at the end': (each) => formatBytes(each.finalBytes),
      }),
    ]),
    chart(answer),
    differences(answer),
  );
}

/** A figure that the change does not affect is shown once. */
function sideBySide<Value>(
  figures: Record<string, (value: Value) => string>,
): Column<Both<Value>>[] {
  return Object.entries(figures).map(([title, read]) => ({
    title,
    right: true,
    cell: ({ recorded, simulated }) => {
      const [was, is] = [read(recorded), read(simulated)];
      return was === is ? was : `${was} → ${style.yellow(is)}`;
    },
  }));
}

/** A domain's recorded and simulated lines share a scale, and are drawn once if equal. */
function chart({ series, domains }: Comparison): string {
  if (series.length < 2) return '';
  const rows = domains.flatMap(({ id, recorded, simulated }) => {
    const top = Math.max(
      ...[recorded, simulated].flatMap((each) => [each.sizeBytes, each.peakBytes]),
    );
    const held = (variant: keyof Both<unknown>): number[] =>
      series.map((point) => point[variant][id] ?? 0);
    const [was, is] = [held('recorded'), held('simulated')];
    const draw = (values: number[]): string => sparkline(peaksOf(values, sparklineWidth()), top);
    if (was.every((bytes, index) => bytes === is[index]))
      return [{ id, world: 'both', line: draw(was) }];
    return [
      { id, world: 'recorded', line: draw(was) },
      { id, world: 'with the change', line: style.yellow(draw(is)) },
    ];
  });
  return table(rows, [
    { title: 'domain', cell: (row) => row.id, right: true },
    { title: 'history', cell: (row) => row.world },
    { title: 'most held, by revision', cell: (row) => row.line },
  ]);
}

function differences({ differences: first, differenceCount }: Comparison): string {
  const shown = table(first.slice(0, MOST_DIFFERENCES), [
    { title: 'revision', cell: (row) => row.revision, right: true },
    { title: 'tenant', cell: (row) => row.tenant },
    { title: 'what', cell: (row) => row.allocation ?? row.command },
    { title: 'recorded', cell: (row) => plain(row.recorded) },
    { title: 'with the change', cell: (row) => plain(row.simulated) },
  ]);
  return shown + rest(differenceCount - MOST_DIFFERENCES);
}

function rest(count: number): string {
  return count > 0 ? `\n${style.dim(`and ${count} more`)}` : '';
}
