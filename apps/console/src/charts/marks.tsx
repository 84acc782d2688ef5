import type { ReactNode } from 'react';
import type { HistoryMark } from '@domainset/application';
import { shortTime } from '../moment/time.js';
import { count } from '../ui/numbers.js';

const NAMES: Record<HistoryMark['kind'], string> = {
  policy: 'policy or quota',
  denial: 'denial',
  topology: 'topology',
};

interface Props {
  readonly marks: readonly HistoryMark[];
  readonly leftOf: (mark: HistoryMark) => string;
  readonly onPick: (mark: HistoryMark) => void;
}

/** Each kind has a shape of its own. The keyboard reaches them through the timeline's keys. */
export function Marks({ marks, leftOf, onPick }: Props): ReactNode {
  return (
    <div className="marks" aria-hidden>
      {marks.map((mark) => (
        <span
          key={`${mark.kind} ${mark.bucket}`}
          className={`mark ${mark.kind}`}
          style={{ left: leftOf(mark) }}
          title={describeMark(mark)}
          onClick={() => onPick(mark)}
        />
      ))}
    </div>
  );
}

export function MarkKey(): ReactNode {
  return Object.entries(NAMES).map(([kind, name]) => (
    <span key={kind}>
      <i className={`mark ${kind}`} /> {name}
    </span>
  ));
}

function describeMark({ kind, tenant, host, time, count: many }: HistoryMark): string {
  const more = many > 1 ? `, and ${count(many - 1)} just before` : '';
  return `${shortTime(time)}: ${NAMES[kind]} of ${tenant ?? host}${more}`;
}
