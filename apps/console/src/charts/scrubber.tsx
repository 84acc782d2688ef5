import type { CSSProperties, PointerEvent, ReactNode } from 'react';
import { describeMoment, isDate, isRevision, shortTime } from '../moment/time.js';
import { count, share } from '../ui/numbers.js';
import type { Plot } from './plot-options.js';
import type { Position, Steps } from './steps.js';

interface Props extends Position {
  readonly plot: Pick<Plot, 'axis' | 'xs'>;
  readonly steps: Steps;
  /** The moment at this fraction of the width. Undefined means live. */
  readonly momentAt: (fraction: number) => string | undefined;
}

export function Scrubber({ at, shown, onChange, plot, steps, momentAt }: Props): ReactNode {
  const [start, end] = [plot.xs[0] ?? 0, plot.xs.at(-1) ?? 0];
  const time = at !== undefined && isDate(at) ? at : shown?.time;
  const x = at === undefined ? end : plot.axis === 'time' ? Date.parse(time ?? '') : steps.revision;
  const left = share(x - start, end - start);

  const drag = ({ currentTarget, clientX }: PointerEvent): void => {
    const box = currentTarget.getBoundingClientRect();
    onChange(momentAt(Math.max(0, Math.min(1, (clientX - box.left) / box.width))));
  };

  return (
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
      <span className="dimmed" style={{ '--moment': left } as CSSProperties} />
      <span className="playhead" data-past={at !== undefined} style={{ left }}>
        <span style={{ translate: `-${left}` }}>
          {at === undefined ? 'now' : time && shortTime(time)}
          {isRevision(at) && ` · #${count(steps.revision)}`}
        </span>
      </span>
    </div>
  );
}
