import './timeline.css';
import {
  ChevronLeft,
  ChevronRight,
  SkipBack,
  SkipForward,
  StepBack,
  StepForward,
} from 'lucide-react';
import { memo, type ReactNode, useMemo } from 'react';
import { changeParameters } from '../moment/address.js';
import { isDate } from '../moment/time.js';
import { Choice } from '../ui/choice.js';
import { IconButton } from '../ui/icon-button.js';
import { Loaded, Loading } from '../ui/states.js';
import { Swatch } from '../ui/tenant.js';
import { edgesOf, historyPlot } from './history-plot.js';
import { Gaps, MarkKey, Marks } from './marks.js';
import { lanesOfUse, MOST_LANES } from './real-use-lanes.js';
import { Scrubber } from './scrubber.js';
import { StepChart } from './step-chart.js';
import { type Position, type Steps, useSteps } from './steps.js';
import {
  CHARTS,
  momentOf,
  SPANS,
  type TimelineControl,
  type TimelineData,
} from './timeline-data.js';

const KEY_TENANTS = 6;
const USE_KEY = { peak: 'peak of all use', granted: 'granted', size: 'size', gap: 'not recorded' };

interface Props extends Position {
  readonly control: TimelineControl;
  /** The hint that says what dragging does on this page. */
  readonly prompt: string;
  /** The host's last revision, if it is known before the history. */
  readonly head?: number;
}

/** A host's memory over time, which is also the control that moves through it. */
export function Timeline({ control, prompt, head, ...position }: Props): ReactNode {
  const { host, query, span } = control;
  const timeline = query.data;
  const chart = control.chart ?? (timeline?.use ? 'use' : 'grants');
  const showsUse = timeline?.axis === 'time' && chart === 'use';
  const steps = useSteps(position, timeline ?? { head });
  const { at, shown, recorded } = position;
  const time = at === undefined ? undefined : isDate(at) ? at : shown?.time;
  return (
    <section className="timeline panel" aria-label="Timeline" data-lanes={showsUse}>
      <div className="spread timeline-head">
        <div className="row">
          <IconButton icon={SkipBack} label="Previous mark" onClick={() => steps.toMark(-1)} />
          <IconButton icon={ChevronLeft} label="Previous event" onClick={() => steps.by(-1)} />
          <IconButton icon={ChevronRight} label="Next event" onClick={() => steps.by(1)} />
          <IconButton icon={SkipForward} label="Next mark" onClick={() => steps.toMark(1)} />
          {recorded && (
            <>
              <IconButton
                icon={StepBack}
                label="Previous change of real use"
                onClick={() => steps.toSample(-1)}
              />
              <IconButton
                icon={StepForward}
                label="Next change of real use"
                onClick={() => steps.toSample(1)}
              />
            </>
          )}
          <small className="timeline-hint">
            {prompt}, or press <kbd>←</kbd> <kbd>→</kbd> for events, <kbd>[</kbd> <kbd>]</kbd> for
            marks
            {recorded && (
              <>
                , <kbd>,</kbd> <kbd>.</kbd> for real use
              </>
            )}
          </small>
        </div>
        <div className="row wrap">
          <Choice
            label="Chart"
            options={CHARTS}
            value={chart}
            onChange={(to) => changeParameters({ chart: to })}
          />
          <Choice
            label="Span"
            options={SPANS}
            value={span}
            onChange={(to) => control.zoom(to, time)}
          />
        </div>
      </div>
      {query.isPending && head !== undefined ? (
        <PendingChart {...position} steps={steps} />
      ) : (
        <Loaded query={query} label="Reading the history">
          {(loaded) => <Chart {...{ ...position, host, steps, showsUse }} timeline={loaded} />}
        </Loaded>
      )}
      <small className="mark-key">
        {timeline && <Key timeline={timeline} showsUse={showsUse} />}
      </small>
    </section>
  );
}

interface ChartProps extends Position {
  readonly host: string;
  readonly timeline: TimelineData;
  readonly steps: Steps;
  readonly showsUse: boolean;
}

function Chart({ host, timeline, showsUse, ...props }: ChartProps): ReactNode {
  const { history, axis, use } = timeline;
  const lanes = useMemo(() => {
    const label = `Memory held on ${host} over time, stacked by tenant`;
    return showsUse ? lanesOfUse(history, use) : [{ plot: historyPlot(history, axis), label }];
  }, [host, history, axis, use, showsUse]);
  const xs = useMemo(() => edgesOf(history, axis), [history, axis]);
  const momentAt = (fraction: number): string | undefined => {
    if (fraction === 1 && timeline.endsNow) return undefined;
    const { length } = history.buckets;
    return momentOf(timeline, Math.max(0, Math.round(fraction * length) - 1));
  };
  return (
    <StepChart lanes={lanes}>
      {showsUse && <Gaps timeline={timeline} />}
      <Marks timeline={timeline} onChange={props.onChange} />
      <Scrubber {...props} plot={{ axis, xs }} momentAt={momentAt} />
    </StepChart>
  );
}

/** Lets the user move through the log while the history loads, which is slow for a long log. */
function PendingChart(props: Position & { readonly steps: Steps }): ReactNode {
  const { last } = props.steps;
  const momentAt = (fraction: number): string | undefined =>
    fraction === 1 ? undefined : String(Math.round(fraction * last));
  return (
    <div className="pending-chart">
      <StepChart lanes={[]}>
        <Loading label="Reading the history. You can drag already" />
        <Scrubber {...props} plot={{ axis: 'revision', xs: [0, last] }} momentAt={momentAt} />
      </StepChart>
    </div>
  );
}

const Key = memo(function Key({
  timeline,
  showsUse,
}: Pick<ChartProps, 'timeline' | 'showsUse'>): ReactNode {
  const { history, use } = timeline;
  const holders = showsUse ? (use?.domains.flatMap((each) => each.holders) ?? []) : history.tenants;
  const tenants = [...new Set(holders.map(({ tenant }) => tenant))].slice(0, KEY_TENANTS);
  return (
    <>
      {tenants.sort().map((tenant) => (
        <span key={tenant ?? ''}>
          <Swatch tenant={tenant} /> {tenant ?? 'no tenant'}
        </span>
      ))}
      {showsUse &&
        Object.entries(USE_KEY).map(([kind, name]) => (
          <span key={kind}>
            <i className={`key ${kind}`} /> {name}
          </span>
        ))}
      <MarkKey timeline={timeline} />
      {showsUse && history.domains.length > MOST_LANES && (
        <span>
          the {MOST_LANES} fullest of {history.domains.length} domains
        </span>
      )}
      {showsUse && !use && (
        <span>
          Nothing is recorded here: run <code>domainset record</code> on the host.
        </span>
      )}
    </>
  );
});
