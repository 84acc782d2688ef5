import { type ReactNode, useMemo } from 'react';
import type { Holder, IncidentStory } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { CAPACITY, SPIKE } from '../../charts/history-plot.js';
import type { Layer, Plot } from '../../charts/plot-options.js';
import { stacked, StepChart } from '../../charts/step-chart.js';
import { Badge } from '../../ui/notice.js';
import { counted } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { NEUTRAL } from '../../ui/palette.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import { WorkloadName } from '../../ui/terms.js';

/** Darker than any tenant's, lest they be taken for one. */
const COLOURS = { culprit: '#d1343c', victim: '#4a6488', other: NEUTRAL };

/** Who held what ran out, and how they came to. */
export function Growth({ story }: { readonly story: IncidentStory }): ReactNode {
  const { holders, omittedHolders, victim, culprit } = story;
  const plot = useMemo(() => plotOf(story), [story]);
  if (holders.length === 0) return null;
  const size = (title: string, field: 'held' | 'granted' | 'grew'): Column<Holder> => ({
    title,
    numeric: true,
    cell: (holder) => (holder[field] > 0 ? formatBytes(holder[field]) : undefined),
  });
  const columns: Column<Holder>[] = [
    {
      title: 'Workload',
      cell: ({ workload }) => (
        <span className="row">
          <span className="swatch" style={{ backgroundColor: COLOURS[roleOf(workload, story)] }} />
          <WorkloadName name={workload} />
          {workload === culprit?.workload && <Badge tone="bad">culprit</Badge>}
          {workload === victim?.workload && <Badge>victim</Badge>}
        </span>
      ),
    },
    size('Held', 'held'),
    size('Granted', 'granted'),
    size('Grew', 'grew'),
    { title: 'Tenant', cell: ({ tenant }) => tenant && <TenantLink tenant={tenant} /> },
  ];
  return (
    <Panel
      title="Growth"
      aside={<small>peaks in each step; the dashed line is all that there was</small>}
    >
      <div className="stack">
        <StepChart lanes={[{ plot, label: 'What each workload held before the incident' }]} />
        <Table label="Who held it" columns={columns} rows={holders} />
        {omittedHolders > 0 && <small>and {counted(omittedHolders, 'smaller workload')}</small>}
      </div>
    </Panel>
  );
}

function roleOf(workload: string, { culprit, victim }: IncidentStory): keyof typeof COLOURS {
  if (workload === culprit?.workload) return 'culprit';
  return workload === victim?.workload ? 'victim' : 'other';
}

/** The culprit lies on top, where its growth shows against the line. */
function plotOf(story: IncidentStory): Plot {
  const { from, time, holders, shortage } = story;
  const levels = (series: Holder['series']): number[] =>
    [...series, series.at(-1)].map((bytes) => bytes ?? 0);
  const steps = holders[0]?.series.length ?? 1;
  const [start, end] = [Date.parse(from), Date.parse(time)];
  const xs = Array.from({ length: steps + 1 }, (_, step) => start + ((end - start) * step) / steps);
  const isCulprit = ({ workload }: Holder): number => Number(roleOf(workload, story) === 'culprit');
  const layers: Layer[] = stacked(
    holders
      .toSorted((a, b) => isCulprit(a) - isCulprit(b))
      .map(({ workload, series }) => ({
        colour: COLOURS[roleOf(workload, story)],
        values: levels(series),
      })),
  );
  const { series, size } = shortage;
  if (series) layers.unshift({ colour: SPIKE, values: levels(series) });
  if (size) layers.push({ colour: CAPACITY, values: xs.map(() => size), line: 'dashed' });
  return { axis: 'time', xs, layers };
}
