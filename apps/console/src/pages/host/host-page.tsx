import './host.css';
import { memo, type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import type { HostView } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { Domains } from '../../charts/domains.js';
import { type Sketch, sketchAt } from '../../charts/sketch.js';
import { Timeline } from '../../charts/timeline.js';
import { useTrack } from '../../charts/track.js';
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
import { Partitions } from './partitions.js';
import { type Picture, readPicture } from './picture.js';
import { Allocations, Waiters } from './requests.js';
import { Rules } from './rules.js';
import { Settings } from './settings.js';
import { Workloads } from './workloads.js';

const FIRST_RECORDS = 25;
const MOST_RECORDS = 1_600;

export function HostPage({ host }: { readonly host: string }): ReactNode {
  const { at, setAt } = useMovingMoment();
  const rested = useMoment().at;
  const { isOperator } = useSession();
  const [limit, setLimit] = useState(FIRST_RECORDS);
  const control = useTrack(host, at);
  const track = control.query.data;
  const head = useAnswer('host', { host }, { enabled: !track }).data?.revision;
  // If the timeline's data covers this moment, wait for the drag to pause before requesting it.
  const step = sketchAt(track, at);
  const query = usePaced(step ? rested : at, (asked) =>
    useAnswers(['picture', host, asked, limit], (ask) =>
      readPicture(ask, { host, at: asked, limit, isOperator }),
    ),
  );
  const { view } = query.data ?? {};
  const sketch = query.data?.at === at ? undefined : step;
  useRevisionTime(sketch ? undefined : view?.time);
  const isUnknown = query.isError && at === undefined && !view;
  return (
    <Page
      title={host}
      mark={query.data && !sketch && <Status {...query.data} />}
      summary={view && summaryOf(view, sketch)}
      actions={view && <HostActions view={view} />}
    >
      <div className="host-body" data-behind={sketch !== undefined}>
        <Loaded query={query}>
          {(picture) => (
            <div className="with-side">
              <div className="stack">
                <Domains view={picture.view} recorded={picture.recorded} sketch={sketch} />
                <Records picture={picture} limit={limit} setLimit={setLimit} />
              </div>
              <div className="stack">
                <Incidents incidents={track?.incidents.items} />
                <Side picture={picture} />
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
            shown={sketch ?? view}
            onChange={setAt}
          />
        </div>
      )}
    </Page>
  );
}

function Status({ view, drift }: Picture): ReactNode {
  if (view.status !== 'active') return <Badge>Retired</Badge>;
  return (
    <>
      {view.draining && <Badge>Draining</Badge>}
      <SignalBadges signals={signalsOf(view, drift)} />
    </>
  );
}

function summaryOf(view: HostView, sketch: Sketch | undefined): string {
  return [
    `${formatBytes(sketch?.held ?? usedOf(view))} of ${formatBytes(sizeOf(view))} held`,
    counted(view.domains.length, 'domain'),
    `${formatBytes(view.pageSize)} pages`,
    `revision ${count((sketch ?? view).revision)}`,
  ].join(' · ');
}

interface RecordsProps {
  readonly picture: Picture;
  readonly limit: number;
  readonly setLimit: (limit: number) => void;
}

const Records = memo(function Records({ picture, limit, setLimit }: RecordsProps): ReactNode {
  const { view, recorded, allocations, queue, drift } = picture;
  const more = limit < MOST_RECORDS ? () => setLimit(limit * 4) : undefined;
  return (
    <div className="stack follows">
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

const Side = memo(function Side({ picture }: Pick<RecordsProps, 'picture'>): ReactNode {
  const { view, events } = picture;
  const trail = address('/audit', { host: view.host, to: view.revision });
  return (
    <div className="stack follows">
      <Panel title="Leading up to this" aside={<Link href={trail}>Audit</Link>}>
        <RecentEvents entries={events} />
      </Panel>
      <Settings {...view} />
    </div>
  );
});
