import { type ReactNode, useCallback } from 'react';
import { useTimeline } from '../../charts/timeline-data.js';
import { Timeline } from '../../charts/timeline.js';
import { useParameters } from '../../moment/address.js';
import { useDraftParameter } from '../../moment/draft.js';
import { useMoment } from '../../moment/moment.js';
import { usePaced } from '../../moment/paced.js';
import { hoursAgo } from '../../moment/time.js';
import { useAnswer } from '../../service/answers.js';
import { Page } from '../../ui/page.js';
import { Empty, Loaded } from '../../ui/states.js';
import { ChangeForm } from './change-form.js';
import { ComparisonView } from './comparison-view.js';

export function WhatIfPage(): ReactNode {
  const { host } = useParameters();
  return (
    <Page
      key={host}
      title="What if"
      summary="Decides the recorded commands again under another policy. Nothing is written."
    >
      <ChangeForm />
      {host === undefined ? (
        <Empty title="Choose a host">Then pick a moment on its timeline, and a change.</Empty>
      ) : (
        <Experiment host={host} />
      )}
    </Page>
  );
}

function Experiment({ host }: { readonly host: string }): ReactNode {
  const { at: to } = useMoment();
  const { tenant, thread, domainset, limit, from: settled } = useParameters();
  const [from = '0', setFrom] = useDraftParameter('from', true);
  const then = usePaced(from, (at) => useAnswer('host', { host, at }, { once: true }));
  const control = useTimeline(host, settled ?? '0');
  const pick = useCallback((at?: string) => setFrom(at ?? hoursAgo(0)), [setFrom]);
  const isComplete = tenant !== undefined && (domainset ?? limit) !== undefined;
  const input = { host, from: settled, to, tenant, thread, domainset, limit };
  const query = useAnswer('whatif', input, { enabled: isComplete, once: true });
  return (
    <>
      <Timeline
        control={control}
        prompt="Drag to when the change begins"
        at={from}
        shown={then.data}
        onChange={pick}
      />
      {isComplete ? (
        <Loaded query={query} label="Deciding again">
          {(comparison) => <ComparisonView comparison={comparison} />}
        </Loaded>
      ) : (
        <Empty title="Name a change">
          It takes effect at the moment marked on the timeline, and holds from there on.
        </Empty>
      )}
    </>
  );
}
