import type { Holder } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { sparkline } from '../../render/sparkline.js';
import { type Column, sizeIfAny, table } from '../../render/table.js';
import { plain } from '../../render/text.js';
import { formatTime } from '../../render/time.js';

/** Real use beside grants. The sparklines start at `from`, and share one scale. */
export function holdersTable<Row extends Holder>(
  holders: readonly Row[],
  from: string,
  more: readonly Column<Row>[],
): string {
  const top = holders.reduce((most, { series }) => Math.max(most, ...series.map(Number)), 0);
  return table(holders, [
    { title: 'workload', cell: (row) => plain(row.workload) },
    { title: 'tenant', cell: (row) => row.tenant },
    { title: 'held', cell: (row) => formatBytes(row.held), right: true },
    { title: 'granted', cell: (row) => sizeIfAny(row.granted) || 'none', right: true },
    { title: 'grew', cell: (row) => sizeIfAny(row.grew), right: true },
    {
      title: `since ${formatTime(from).slice(11, 16)}`,
      cell: (row) => sparkline(row.series, top),
    },
    ...more,
  ]);
}
