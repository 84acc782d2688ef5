import './host.css';
import { memo, type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import type { HostView } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { Timeline } from '../../charts/timeline.js';
import { address } from '../../moment/address.js';
import { useMovingMoment, useRevisionTime } from '../../moment/moment.js';
import { usePaced } from '../../moment/paced.js';
import { useAnswers } from '../../service/answers.js';
import { useSession } from '../../service/session.js';
import { RecentEvents } from '../../ui/events.js';
import { sizeOf, usedOf } from '../../ui/holdings.js';
import { Badge } from '../../ui/notice.js';
import { count, counted } from '../../ui/numbers.js';
import { Page, Panel } from '../../ui/page.js';
import { SignalBadges, signalsOf } from '../../ui/signals.js';
import { Loaded } from '../../ui/states.js';
import { Domains } from './domains.js';
import { Drift } from './drift.js';
import { HostActions } from './host-actions.js';
import { Partitions } from './partitions.js';
import { type Picture, readPicture } from './picture.js';
import { Allocations, Waiters } from './requests.js';

const FIRST_RECORDS = 25;
const MOST_RECORDS = 1_600;

export function HostPage({ host }: { readonly host: string }): ReactNode {
  const { at, setAt } = useMovingMoment();
  const { isOperator } = useSession();
  const [limit, setLimit] = useState(FIRST_RECORDS);
  const query = usePaced(at, (asked) =>
    useAnswers(['picture', host, asked, limit], (ask) =>
      readPicture(ask, { host, at: asked, limit, isOperator }),
    ),
  );
  const { view, drift } = query.data ?? {};
  useRevisionTime(view?.time);
  const isUnknown = query.isError && at === undefined && !view;
  return (
    <Page
      title={host}
      mark={
        view &&
        (view.status === 'active' ? (
          <SignalBadges signals={signalsOf(view, drift)} />
        ) : (
          <Badge>Retired</Badge>
        ))
      }
      summary={view && summaryOf(view)}
      actions={view && <HostActions view={view} />}
    >
      <div className="host-body">
        <Loaded query={query}>
          {(picture) => <Body picture={picture} limit={limit} setLimit={setLimit} />}
        </Loaded>
      </div>
      {!isUnknown && (
        <div className="dock">
          <Timeline
            host={host}
            prompt="Drag to go back in time"
            at={at}
            shown={view}
            onChange={setAt}
          />
        </div>
      )}
    </Page>
  );
}

function summaryOf(view: HostView): string {
  return [
    `${formatBytes(usedOf(view))} of ${formatBytes(sizeOf(view))} held`,
    counted(view.domains.length, 'domain'),
    `${formatBytes(view.pageSize)} pages`,
    `revision ${count(view.revision)}`,
  ].join(' · ');
}

interface BodyProps {
  readonly picture: Picture;
  readonly limit: number;
  readonly setLimit: (limit: number) => void;
}

const Body = memo(function Body({ picture, limit, setLimit }: BodyProps): ReactNode {
  const { view, allocations, queue, drift, events } = picture;
  const more = limit < MOST_RECORDS ? () => setLimit(limit * 4) : undefined;
  const trail = address('/audit', { host: view.host, to: view.revision });
  return (
    <div className="with-side">
      <div className="stack">
        <Domains view={view} />
        <Waiters view={view} page={queue} more={more} />
        <Partitions view={view} />
        <Drift drift={drift} />
        <Allocations view={view} page={allocations} more={more} />
      </div>
      <Panel title="Leading up to this" aside={<Link href={trail}>Audit</Link>}>
        <RecentEvents entries={events} />
      </Panel>
    </div>
  );
});
