import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { HostView } from '@domainset/application';
import { formatSeconds, guardOf } from '@domainset/domain';
import { address } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { useSession } from '../../service/session.js';
import { Panel } from '../../ui/page.js';

export function Settings({ host, mode, guard, fallback, patience, draining }: HostView): ReactNode {
  const isAdmin = useSession().caller.role === 'admin';
  const isLive = useMoment().at === undefined;
  const links = isAdmin && isLive && (
    <>
      <Link href={address('/administer', { do: 'settings', host })}>Edit</Link>
      <Link href={address('/administer', { do: 'drain', host })}>
        {draining ? 'Resume' : 'Drain'}
      </Link>
    </>
  );
  return (
    <Panel title="Settings" aside={links}>
      <dl className="facts">
        <dt>Mode</dt>
        <dd>{mode}</dd>
        <dt>Guard</dt>
        <dd>{guardOf({ guard })}</dd>
        <dt>Fallback</dt>
        <dd>{fallback}</dd>
        <dt>Patience</dt>
        <dd>{patience === undefined ? 'none' : formatSeconds(patience)}</dd>
      </dl>
    </Panel>
  );
}
