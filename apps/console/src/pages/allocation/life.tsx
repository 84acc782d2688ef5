import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Explanation, Stamp } from '@domainset/application';
import { describePages } from '@domainset/client';
import { address, allocationPath } from '../../moment/address.js';
import { RevisionLink } from '../../ui/links.js';
import { count } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { Time } from '../../ui/time.js';

export function Request({ host, request, policy }: Explanation): ReactNode {
  const { thread, object, cpu, local } = request;
  return (
    <Panel title="Request">
      <dl className="facts">
        <dt>Thread</dt>
        <dd>{thread}</dd>
        <dt>CPU</dt>
        <dd>{cpu === undefined ? 'none' : `${cpu}, on domain ${local ?? 'unknown'}`}</dd>
        <dt>Object</dt>
        <dd>{object ?? 'anonymous'}</dd>
        <dt>Domainset</dt>
        <dd>
          <code>{policy.domainset}</code>
        </dd>
        <dt>Set on</dt>
        <dd>
          {policy.source} {policy.owner} {policy.assigned.reason && <q>{policy.assigned.reason}</q>}
          <br />
          <Stamped host={host} stamp={policy.assigned} />
        </dd>
      </dl>
    </Panel>
  );
}

export function Life(explanation: Explanation): ReactNode {
  const { host, tenant, allocation, life, events, pageSize, previousUse, nextUse } = explanation;
  const use = (label: string, at: number | undefined): ReactNode =>
    at !== undefined && <Link href={address(allocationPath(explanation), { at })}>{label}</Link>;
  const trail = address('/audit', { host, tenant, allocation });
  return (
    <Panel
      title="Life"
      aside={
        <Link href={trail}>{events > life.length ? `All ${count(events)} events` : 'Audit'}</Link>
      }
    >
      <ol className="life">
        {life.map((event) => (
          <li key={event.revision}>
            <p>
              <b>{event.what}</b> {event.pages && describePages(event.pages, pageSize)}{' '}
              {event.reason && <q>{event.reason}</q>}
            </p>
            <Stamped host={host} stamp={event} />
          </li>
        ))}
      </ol>
      <div className="spread">
        {use('Earlier use of this name', previousUse)}
        {use('Later use of this name', nextUse)}
      </div>
    </Panel>
  );
}

function Stamped({ host, stamp }: { readonly host: string; readonly stamp: Stamp }): ReactNode {
  return (
    <small>
      <Time time={stamp.time} /> · <RevisionLink host={host} revision={stamp.revision} /> ·{' '}
      {stamp.actor}
    </small>
  );
}
