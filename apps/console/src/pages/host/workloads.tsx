import type { ReactNode } from 'react';
import type { RecordedPicture } from '@domainset/application';
import { describeGap } from '@domainset/client';
import { shortTime } from '../../moment/time.js';
import { Notice } from '../../ui/notice.js';
import { Panel } from '../../ui/page.js';
import { Time } from '../../ui/time.js';
import { WorkloadTable } from '../../ui/workloads.js';

export function Workloads({ picture, time, gap }: RecordedPicture): ReactNode {
  const seen = picture && time !== undefined && (
    <small>
      last changed <Time time={time} />
    </small>
  );
  return (
    <Panel title="Workloads" aside={seen}>
      <div className="stack tight">
        {gap && (
          <Notice tone="warn">
            {describeGap(gap, shortTime)} {picture && 'These are the last known figures.'}
          </Notice>
        )}
        {picture && <WorkloadTable picture={picture} />}
        {picture?.notes.map((note) => (
          <small key={note}>{note}</small>
        ))}
      </div>
    </Panel>
  );
}
