import { type CSSProperties, type PointerEvent, type ReactNode, useMemo } from 'react';
import type { History } from '@domainset/application';
import { describeMoment, isDate, isoTime, isRevision, shortTime } from '../moment/time.js';
import { count, share } from '../ui/numbers.js';
import { Marks } from './marks.js';
import type { Plot } from './plot-options.js';
import type { Steps } from './steps.js';
import type { TimelineProps } from './timeline-props.js';

interface Props extends TimelineProps {
  readonly history: History;
  readonly plot: Plot;
  readonly steps: Steps;
}

/** Over longer periods a pixel is more than a second, and an address needs no fractions. */
const ROUND_FROM_MS = 3_600_000;

export function Scrubber({ at, shown, onChange, history, plot, steps }: Props): ReactNode {
  const [start, end] = [plot.xs[0] ?? 0, plot.xs.at(-1) ?? 0];
  const isTime = plot.axis === 'time';
  const time = at !== undefined && isDate(at) ? at : shown?.time;
  const position = at === undefined ? end : isTime ? Date.parse(time ?? '') : steps.revision;
  const left = share(position - start, end - start);

  const drag = ({ currentTarget, clientX }: PointerEvent): void => {
    const box = currentTarget.getBoundingClientRect();
    const fraction = Math.max(0, Math.min(1, (clientX - box.left) / box.width));
    const unit = isTime && end - start > ROUND_FROM_MS ? 1000 : 1;
    const x = Math.ceil((start + fraction * (end - start)) / unit) * unit;
    const isNow = fraction === 1 && (history.buckets.at(-1)?.revision ?? 0) >= steps.last;
    onChange(isNow ? undefined : isTime ? isoTime(x) : String(x));
  };

  const marks = useMemo(
    () => (
      <Marks
        marks={history.marks}
        leftOf={(mark) =>
          share((isTime ? Date.parse(mark.time) : mark.revision) - start, end - start)
        }
        onPick={({ revision }) => onChange(String(revision))}
      />
    ),
    [history, isTime, start, end, onChange],
  );

  return (
    <>
      {marks}
      <div
        className="scrubber"
        role="slider"
        tabIndex={0}
        aria-label="Moment"
        aria-valuemin={0}
        aria-valuemax={steps.last}
        aria-valuenow={steps.revision}
        aria-valuetext={at === undefined ? 'now' : describeMoment(at)}
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          drag(event);
        }}
        onPointerMove={(event) => {
          if (event.currentTarget.hasPointerCapture(event.pointerId)) drag(event);
        }}
        onKeyDown={(event) => {
          const action = steps.keys[event.key];
          if (!action || event.altKey || event.metaKey) return;
          event.preventDefault();
          action(event);
        }}
      >
        <span className="veil" style={{ '--moment': left } as CSSProperties} />
        <span className="playhead" data-past={at !== undefined} style={{ left }}>
          <span style={{ translate: `-${left}` }}>
            {at === undefined ? 'now' : time && shortTime(time)}
            {isRevision(at) && ` · #${count(steps.revision)}`}
          </span>
        </span>
      </div>
    </>
  );
}
