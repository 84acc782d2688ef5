import { type ReactNode, useMemo } from 'react';
import type { Both, Comparison, Outcomes } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { CAPACITY } from '../../charts/history-plot.js';
import type { Plot } from '../../charts/plot-options.js';
import { StepChart } from '../../charts/step-chart.js';
import { count, percent } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { NEUTRAL } from '../../ui/palette.js';
import { Stat, Stats } from '../../ui/stats.js';

type Side = keyof Both<unknown>;

interface Props {
  readonly title: string;
  readonly side: Side;
  readonly comparison: Comparison;
  readonly outcomes: Both<Outcomes>;
}

interface Measure {
  readonly label: string;
  readonly of: (outcomes: Outcomes) => number | undefined;
  readonly format: (value: number) => string;
  /** 1 if a higher value is better, and -1 if a lower one is. */
  readonly want: 1 | -1;
}

const MEASURES: readonly Measure[] = [
  { label: 'Denied', of: (each) => each.denied, format: count, want: -1 },
  { label: 'Waited', of: (each) => each.waitedSeconds, format: duration, want: -1 },
  { label: 'Spilled', of: (each) => each.spilledBytes, format: formatBytes, want: -1 },
  { label: 'Local', of: (each) => each.localShare, format: percent, want: 1 },
];

const MOST_CHARTS = 8;
const FILL = 'rgb(143 154 173 / 30%)';

/** The recorded or the simulated outcome. Both sides are drawn to the same scales. */
export function ComparisonSide({ title, side, comparison, outcomes }: Props): ReactNode {
  const { domains } = comparison;
  return (
    <div className="comparison-side">
      <Panel title={title}>
        <Stats label={`Figures ${title.toLowerCase()}`}>
          {MEASURES.map((measure) => (
            <Figure key={measure.label} {...{ measure, outcomes, side }} />
          ))}
        </Stats>
        {domains.slice(0, MOST_CHARTS).map((domain) => (
          <DomainChart key={domain.id} {...{ comparison, domain, side }} />
        ))}
        {domains.length > MOST_CHARTS && (
          <small>and {domains.length - MOST_CHARTS} more domains</small>
        )}
      </Panel>
    </div>
  );
}

function Figure({
  measure,
  outcomes,
  side,
}: Pick<Props, 'outcomes' | 'side'> & { measure: Measure }): ReactNode {
  const { label, of, format, want } = measure;
  const [value, recorded] = [of(outcomes[side]), of(outcomes.recorded)];
  const gain = value === undefined || recorded === undefined ? 0 : (value - recorded) * want;
  const note = gain !== 0 && (
    <span className={gain > 0 ? 'good' : 'bad'}>
      {gain > 0 ? 'better' : 'worse'} than {format(recorded ?? 0)}
    </span>
  );
  return <Stat label={label} value={value === undefined ? '–' : format(value)} note={note} />;
}

function DomainChart(
  props: Pick<Props, 'comparison' | 'side'> & { domain: Comparison['domains'][number] },
): ReactNode {
  const { comparison, domain, side } = props;
  const { sizeBytes, peakBytes, finalBytes } = domain[side];
  const plot = useMemo((): Plot => {
    const { series } = comparison;
    const values = series.map((point) => point[side][domain.id] ?? 0);
    const most = [domain.recorded, domain.simulated].flatMap((each) => [
      each.sizeBytes,
      each.peakBytes,
    ]);
    return {
      axis: 'time',
      xs: series.map(({ time }) => Date.parse(time)),
      ceiling: Math.max(...most) * 1.04,
      layers: [
        { colour: FILL, values },
        { colour: NEUTRAL, values, line: 'solid' },
        { colour: CAPACITY, values: series.map(() => domain[side].sizeBytes), line: 'dashed' },
      ],
    };
  }, [comparison, domain, side]);
  return (
    <figure>
      <figcaption className="spread">
        <b>Domain {domain.id}</b>{' '}
        <small className="figures">
          peak {formatBytes(peakBytes)} of {formatBytes(sizeBytes)} · ends at{' '}
          {formatBytes(finalBytes)}
        </small>
      </figcaption>
      {plot.xs.length > 1 && (
        <StepChart lanes={[{ plot, label: `Memory held on domain ${domain.id} over time` }]} />
      )}
    </figure>
  );
}

function duration(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${count(seconds / 3600)} h`;
}
