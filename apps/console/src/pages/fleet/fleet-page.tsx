import './fleet.css';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useMoment } from '../../moment/moment.js';
import { useAnswers } from '../../service/answers.js';
import { useSession } from '../../service/session.js';
import { Notice } from '../../ui/notice.js';
import { Page } from '../../ui/page.js';
import { Empty, Loaded } from '../../ui/states.js';
import { FleetStats } from './fleet-stats.js';
import { type Fleet, readFleet, useHeadroom, useHosts } from './fleet.js';
import { HostList } from './host-list.js';
import { LatestEvents, LatestIncidents, TopTenants } from './side-panels.js';

export function FleetPage(): ReactNode {
  const { at } = useMoment();
  const query = useAnswers(['fleet', at], (ask) => readFleet(ask, at));
  return (
    <Page title="Fleet" summary="Who holds each memory domain, and what needs a look.">
      <Loaded query={query} label="Reading the fleet">
        {(fleet) => <Overview fleet={fleet} />}
      </Loaded>
    </Page>
  );
}

function Overview({ fleet }: { readonly fleet: Fleet }): ReactNode {
  const headroom = useHeadroom(useMoment().at);
  const hosts = useHosts(fleet, headroom.isPlaceholderData ? undefined : headroom.data);
  if (hosts.length === 0) return <NoHosts />;
  return (
    <div className="stack" aria-busy={headroom.isLoading || headroom.isPlaceholderData}>
      {headroom.error && (
        <Notice tone="warn">
          Real use may be missing or out of date. {headroom.error.message}
        </Notice>
      )}
      <LatestIncidents />
      <FleetStats hosts={hosts} />
      <div className="with-side">
        <HostList hosts={hosts} />
        <div className="stack">
          <TopTenants hosts={hosts} />
          <LatestEvents />
        </div>
      </div>
    </div>
  );
}

function NoHosts(): ReactNode {
  const { at } = useMoment();
  const { role } = useSession().caller;
  if (at !== undefined)
    return <Empty title="There were no hosts at that moment">Try a later one.</Empty>;
  return (
    <Empty title="No hosts yet">
      {role === 'admin' ? (
        <>
          <Link href="/administer?do=add-host">Add the first</Link> by pasting the output of{' '}
          <code>numactl -H</code>.
        </>
      ) : (
        'Hosts appear here once an administrator sets them up.'
      )}
    </Empty>
  );
}
