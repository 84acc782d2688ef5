import type { ReactNode } from 'react';
import type { HostView } from '@domainset/application';
import { formatSeconds, guardOf } from '@domainset/domain';
import { Panel } from '../../ui/page.js';
import { TaskLink } from '../administer/task-link.js';

export function Settings({ host, mode, guard, fallback, patience, draining }: HostView): ReactNode {
  const links = (
    <>
      <TaskLink task="settings" values={{ host }}>
        Edit
      </TaskLink>
      <TaskLink task="settings" values={{ host, draining: `${!draining}` }}>
        {draining ? 'Resume' : 'Drain'}
      </TaskLink>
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
