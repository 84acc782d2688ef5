import './timeline.css';
import { ChevronLeft, ChevronRight, SkipBack, SkipForward } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import type { History } from '@domainset/application';
import { HOUR_MS, isoTime } from '../moment/time.js';
import { useAnswers } from '../service/answers.js';
import { Choice } from '../ui/choice.js';
import { IconButton } from '../ui/icon-button.js';
import { Loaded } from '../ui/states.js';
import { Swatch } from '../ui/tenant.js';
import { historyPlot } from './history-plot.js';
import { MarkKey } from './marks.js';
import type { Axis } from './plot-options.js';
import { Scrubber } from './scrubber.js';
import { StepChart } from './step-chart.js';
import { type Steps, useSteps } from './steps.js';
import type { TimelineProps } from './timeline-props.js';

const BUCKETS = 480;
const KEY_TENANTS = 6;
const SPANS = { all: 'All', week: '7 d', day: '24 h', hour: '1 h' };
const HOURS = { week: 168, day: 24, hour: 1 };
const AXES = { time: 'Time', revision: 'Events' };

interface Zoom {
  readonly span: keyof typeof SPANS;
  /** The moment that was shown when the span was chosen. Absent, the window ends now. */
  readonly around?: number;
}

/** A host's occupancy over time, which is also the control that moves through it. */
export function Timeline(props: TimelineProps): ReactNode {
  const { host, at, shown } = props;
  const [axis, setAxis] = useState<Axis>('time');
  const [chosen, setChosen] = useState<Zoom>({ span: 'all' });
  if (at === undefined && chosen.around !== undefined) setChosen({ span: chosen.span });
  const query = useAnswers(['timeline', host, axis, chosen], async (ask) => ({
    axis,
    history: await ask('history', { host, by: axis, buckets: BUCKETS, ...periodOf(chosen) }),
    head: (await ask('host', { host })).revision,
  }));
  const steps = useSteps(props, query.data);
  const zoom = (span: Zoom['span']): void => {
    const moment = at === undefined || span === 'all' ? NaN : Date.parse(shown?.time ?? '');
    setChosen({ span, around: Number.isNaN(moment) ? undefined : moment });
  };
  return (
    <section className="timeline panel" aria-label="Timeline">
      <div className="timeline-head">
        <div className="row">
          <IconButton icon={SkipBack} label="Previous mark" onClick={() => steps.toMark(-1)} />
          <IconButton icon={ChevronLeft} label="Previous event" onClick={() => steps.by(-1)} />
          <IconButton icon={ChevronRight} label="Next event" onClick={() => steps.by(1)} />
          <IconButton icon={SkipForward} label="Next mark" onClick={() => steps.toMark(1)} />
          <small className="timeline-hint">
            {props.prompt}, or press <kbd>←</kbd> <kbd>→</kbd>
          </small>
        </div>
        <small className="mark-key">
          {query.data?.history.tenants.slice(0, KEY_TENANTS).map(({ tenant }) => (
            <span key={tenant}>
              <Swatch tenant={tenant} /> {tenant}
            </span>
          ))}
          <MarkKey />
        </small>
        <div className="row">
          <Choice label="Axis" options={AXES} value={axis} onChange={setAxis} />
          <Choice label="Span" options={SPANS} value={chosen.span} onChange={zoom} />
        </div>
      </div>
      <Loaded
        query={query}
        label="Reading the history, which for a long log is slow the first time"
      >
        {(loaded) => <Track {...props} {...loaded} steps={steps} />}
      </Loaded>
    </section>
  );
}

function Track(props: TimelineProps & { history: History; axis: Axis; steps: Steps }): ReactNode {
  const { history, axis, host } = props;
  const plot = useMemo(() => historyPlot(history, axis), [history, axis]);
  return (
    <StepChart plot={plot} label={`Memory held on ${host} over time, stacked by tenant`}>
      <Scrubber {...props} plot={plot} />
    </StepChart>
  );
}

function periodOf({ span, around }: Zoom): { from?: string; to?: string } {
  if (span === 'all') return {};
  const length = HOURS[span] * HOUR_MS;
  if (around === undefined) return { from: isoTime(Date.now() - length) };
  return { from: isoTime(around - length / 2), to: isoTime(around + length / 2) };
}
