import { Zap } from 'lucide-react';
import { memo, type ReactNode } from 'react';
import { Link } from 'wouter';
import type { HistoryMark } from '@domainset/application';
import { describeGap } from '@domainset/client';
import type { Gap } from '@domainset/domain';
import { incidentPath } from '../moment/address.js';
import type { SetParameter } from '../moment/draft.js';
import { shortTime } from '../moment/time.js';
import { nameIncident, toneOf } from '../ui/incident-name.js';
import { count, share } from '../ui/numbers.js';
import { edgesOf } from './history-plot.js';
import type { TimelineData } from './timeline-data.js';

const NAMES: Record<HistoryMark['kind'], string> = {
  policy: 'policy or quota',
  denial: 'denial',
  topology: 'topology',
};

interface Props {
  readonly timeline: TimelineData;
  readonly onChange: SetParameter;
}

/**
 * The markers above the chart. They are hidden from the keyboard and from screen readers, which
 * reach each of them through the timeline's shortcuts.
 */
export const Marks = memo(function Marks({ timeline, onChange }: Props): ReactNode {
  const { axis, history, incidents } = timeline;
  const xs = edgesOf(history, axis);
  const [start = 0, end = 0] = [xs[0], xs.at(-1)];
  const leftOf = ({ time, revision }: { time: string; revision?: number }): string => {
    const event = revision ?? history.buckets.find((each) => each.time >= time)?.revision ?? end;
    return share((axis === 'time' ? Date.parse(time) : event) - start, end - start);
  };
  return (
    <div className="marks" aria-hidden>
      {history.marks.map((mark) => (
        <span
          key={`${mark.kind} ${mark.bucket}`}
          className={`mark ${mark.kind}`}
          style={{ left: leftOf(mark) }}
          title={describeMark(mark)}
          onClick={() => onChange(String(mark.revision))}
        />
      ))}
      {incidents.items.map((incident) => (
        <Link
          key={incident.id}
          className="mark incident"
          data-tone={toneOf(incident)}
          href={incidentPath(incident)}
          tabIndex={-1}
          style={{ left: leftOf(incident) }}
          title={`${shortTime(incident.time)}: ${nameIncident(incident)}`}
        >
          <Zap />
        </Link>
      ))}
    </div>
  );
});

/** Hatches the time that the recording does not cover. */
export const Gaps = memo(function Gaps({ timeline }: Pick<Props, 'timeline'>): ReactNode {
  const { from, to } = timeline.history;
  const gaps: readonly Gap[] = timeline.use?.gaps ?? [{ cause: 'unrecorded' }];
  const whole = Date.parse(to) - Date.parse(from);
  return gaps.map((gap) => (
    <span
      key={gap.from ?? ''}
      className="gap"
      role="img"
      aria-label={describeGap(gap, shortTime)}
      style={{
        left: share(Date.parse(gap.from ?? from) - Date.parse(from), whole),
        right: share(Date.parse(to) - Date.parse(gap.to ?? to), whole),
      }}
    />
  ));
});

export function MarkKey({ timeline }: Pick<Props, 'timeline'>): ReactNode {
  const { history, incidents } = timeline;
  const used = Object.entries(NAMES).filter(([kind]) =>
    history.marks.some((each) => each.kind === kind),
  );
  return (
    <>
      {used.map(([kind, name]) => (
        <span key={kind}>
          <i className={`mark ${kind}`} /> {name}
        </span>
      ))}
      {incidents.items.length > 0 && (
        <span>
          <i className="mark incident">
            <Zap />
          </i>
          {incidents.next === undefined ? 'incident' : `last ${incidents.items.length} incidents`}
        </span>
      )}
    </>
  );
}

function describeMark({ kind, tenant, host, time, count: many }: HistoryMark): string {
  const more = many > 1 ? `, and ${count(many - 1)} just before` : '';
  return `${shortTime(time)}: ${NAMES[kind]} of ${tenant ?? host}${more}`;
}
