import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { formatBytes } from '@domainset/domain';
import { address } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { useAnswer } from '../../service/answers.js';
import { useSession } from '../../service/session.js';
import { RecentEvents } from '../../ui/events.js';
import { holdingsOf } from '../../ui/holdings.js';
import { Incidents } from '../../ui/incidents.js';
import { count, sum } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { Loaded } from '../../ui/states.js';
import { Meter } from '../../ui/stats.js';
import { colourOf } from '../../ui/palette.js';
import { TenantLink } from '../../ui/tenant.js';
import type { FleetHost } from './fleet.js';

const TENANTS = 10;
const EVENTS = 5;
const INCIDENTS = 4;

export function TopTenants({ hosts }: { readonly hosts: readonly FleetHost[] }): ReactNode {
  const { time } = useMoment();
  const { isOperator } = useSession();
  const holdings = holdingsOf(hosts.flatMap(({ view }) => view.tenants));
  const held = sum(holdings, ({ bytes }) => bytes);
  if (!isOperator || holdings.length === 0) return null;
  return (
    <Panel
      title="Tenants"
      aside={<Link href={address('/tenants', { at: time })}>All {count(holdings.length)}</Link>}
    >
      <ol className="top-tenants">
        {holdings.slice(0, TENANTS).map(({ tenant, bytes }) => (
          <li key={tenant}>
            <TenantLink tenant={tenant} />
            <span className="figures">{formatBytes(bytes)}</span>
            <Meter part={bytes} whole={held} colour={colourOf(tenant)} />
          </li>
        ))}
      </ol>
    </Panel>
  );
}

export function LatestEvents(): ReactNode {
  const { at } = useMoment();
  const query = useAnswer('events', { to: at, order: 'newest', limit: EVENTS });
  return (
    <Panel title="Latest events" aside={<Link href={address('/audit', { at })}>Audit</Link>}>
      <Loaded query={query}>{({ items }) => <RecentEvents entries={items} />}</Loaded>
    </Panel>
  );
}

export function LatestIncidents(): ReactNode {
  const { at } = useMoment();
  const { data } = useAnswer('incidents', { to: at, limit: INCIDENTS });
  return (
    <div className="latest-incidents">
      <Incidents
        incidents={data?.items}
        aside={<Link href={address('/incidents', { at })}>All</Link>}
      />
    </div>
  );
}
