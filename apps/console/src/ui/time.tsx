import type { ReactNode } from 'react';
import { fullTime, shortTime } from '../moment/time.js';

export function Time({
  time,
  full,
}: {
  readonly time: string;
  readonly full?: boolean;
}): ReactNode {
  return (
    <time dateTime={time} title={full ? undefined : fullTime(time)}>
      {full ? fullTime(time) : shortTime(time)}
    </time>
  );
}
