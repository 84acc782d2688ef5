import './host.css';
import { memo, type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import type { HostView } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { type BucketView, bucketViewAt } from '../../charts/bucket-view.js';
import { Domains } from '../../charts/domains.js';
import { useTimeline } from '../../charts/timeline-data.js';
import { Timeline } from '../../charts/timeline.js';
import { address } from '../../moment/address.js';
import { useMoment, useMovingMoment, useRevisionTime } from '../../moment/moment.js';
import { usePaced } from '../../moment/paced.js';
import { useAnswer, useAnswers } from '../../service/answers.js';
import { useSession } from '../../service/session.js';
import { RecentEvents } from '../../ui/events.js';
import { sizeOf, usedOf } from '../../ui/holdings.js';
import { Incidents } from '../../ui/incidents.js';
import { Badge, Notice } from '../../ui/notice.js';
import { count, counted } from '../../ui/numbers.js';
import { Page, Panel } from '../../ui/page.js';
import { SignalBadges, signalsOf } from '../../ui/signals.js';
import { Loaded } from '../../ui/states.js';
import { Drift } from './drift.js';
import { HostActions } from './host-actions.js';
import { type HostData, readHostData } from './host-data.js';
import { Partitions } from './partitions.js';
import { Allocations, Waiters } from './requests.js';
import { Rules } from './rules.js';
import { Settings } from './settings.js';
import { Workloads } from './workloads.js';

const FIRST_RECORDS = 25;
const MOST_RECORDS = 1_600;

export function HostPage({ host }: { readonly host: string }): ReactNode {
  const { at, setAt } = useMovingMoment();
  const settledAt = useMoment().at;
  const { isOperator } = useSession();
  const [limit, setLimit] = useState(FIRST_RECORDS);
  const control = useTimeline(host, settledAt);
  const timeline = control.query.data;
  const head = useAnswer('host', { host }, { enabled: !timeline }).data?.revision;
  // If the timeline's data covers this moment, wait for the drag to pause before requesting it.
  const atBucket = bucketViewAt(timeline, at);
  const query = usePaced(atBucket ? settledAt : at, (asked) =>
    useAnswers(['host-page', host, asked, limit], (ask) =>
      readHostData(ask, { host, at: asked, limit, isOperator }),
    ),
  );
  const { view } = query.data ?? {};
  const bucketView = query.data?.at === at ? undefined : atBucket;
  useRevisionTime(bucketView ? undefined : view?.time);
  const isUnknown = query.isError && at === undefined && !view;
  return (
    <Page
      title={host}
      mark={query.data && !bucketView && <Status {...query.data} />}
      summary={view && summaryOf(view, bucketView)}
      actions={query.data && <HostActions {...query.data} />}
    >
      <div className="host-body" data-stale={bucketView !== undefined}>
        <Loaded query={query}>
          {(data) => (
            <div className="with-side">
              <div className="stack">
                <Domains view={data.view} recorded={data.recorded} bucketView={bucketView} />
                <Records data={data} limit={limit} setLimit={setLimit} />
              </div>
              <div className="stack">
                <Incidents incidents={timeline?.incidents.items} />
                <Side data={data} />
              </div>
            </div>
          )}
        </Loaded>
      </div>
      {!isUnknown && (
        <div className="dock">
          <Timeline
            {...{ control, head, at }}
            prompt="Drag to go back in time"
            shown={bucketView ?? view}
            recorded={query.data?.recorded}
            onChange={setAt}
          />
        </div>
      )}
    </Page>
  );
}

function Status({ view, drift }: HostData): ReactNode {
  if (view.status !== 'active') return <Badge>Retired</Badge>;
  return (
    <>
      {view.draining && <Badge>Draining</Badge>}
      <SignalBadges signals={signalsOf(view, drift)} />
    </>
  );
}

function summaryOf(view: HostView, bucketView: BucketView | undefined): string {
  return [
    `${formatBytes(bucketView?.held ?? usedOf(view))} of ${formatBytes(sizeOf(view))} held`,
    counted(view.domains.length, 'domain'),
    `${formatBytes(view.pageSize)} pages`,
    `revision ${count((bucketView ?? view).revision)}`,
  ].join(' · ');
}

interface RecordsProps {
  readonly data: HostData;
  readonly limit: number;
  readonly setLimit: (limit: number) => void;
}

const Records = memo(function Records({ data, limit, setLimit }: RecordsProps): ReactNode {
  const { view, recorded, allocations, queue, drift } = data;
  const more = limit < MOST_RECORDS ? () => setLimit(limit * 4) : undefined;
  return (
    <div className="stack dim-if-stale">
      {view.overdue && (
        <Notice tone="warn">
          A lease or a wait has run out. These figures count it until the host's next decision.
        </Notice>
      )}
      <Waiters view={view} page={queue} more={more} />
      {recorded && <Workloads {...recorded} />}
      <Partitions view={view} />
      <Drift drift={drift} />
      <Allocations view={view} page={allocations} more={more} />
      <Rules view={view} />
    </div>
  );
});

const Side = memo(function Side({ data }: Pick<RecordsProps, 'data'>): ReactNode {
  const { view, events } = data;
  const trail = address('/audit', { host: view.host, to: view.revision });
  return (
    <div className="stack dim-if-stale">
      <Panel title="Leading up to this" aside={<Link href={trail}>Audit</Link>}>
        <RecentEvents entries={events} />
      </Panel>
      <Settings {...view} />
    </div>
  );
});
