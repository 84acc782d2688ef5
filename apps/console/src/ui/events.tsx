import './events.css';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { LogEntry } from '@domainset/application';
import { describeEvent } from '@domainset/client';
import { allocationsOf, tenantOf } from '@domainset/domain';
import { address, allocationPath } from '../moment/address.js';
import { RevisionLink } from './links.js';
import { unbroken } from './numbers.js';
import { Empty } from './states.js';
import { Swatch } from './tenant.js';
import { Time } from './time.js';

/** What happened in plain words, and the reason that was given. */
export function Sentence({ event, pageSize }: LogEntry): ReactNode {
  const tenant = tenantOf(event);
  return (
    <div className="sentence">
      {tenant === undefined ? <span className="swatch hollow" /> : <Swatch tenant={tenant} />}
      <p>
        <span className={event.type === 'AllocationDenied' ? 'bad' : undefined}>
          {unbroken(describeEvent(event, pageSize))}
        </span>{' '}
        {event.reason && <q>{event.reason}</q>}
      </p>
    </div>
  );
}

/** Renders nothing unless the event is about exactly one allocation. */
export function ExplainLink({ event }: LogEntry): ReactNode {
  const { host, revision } = event;
  const tenant = tenantOf(event);
  const [allocation, another] = allocationsOf(event);
  if (tenant === undefined || allocation === undefined || another !== undefined) return null;
  const to = address(allocationPath({ host, tenant, allocation }), { at: revision });
  return (
    <Link className="why" href={to} aria-label={`Explain ${allocation}`}>
      Explain
    </Link>
  );
}

export function RecentEvents({ entries }: { readonly entries: readonly LogEntry[] }): ReactNode {
  if (entries.length === 0) return <Empty title="Nothing had happened yet" />;
  return (
    <ol className="recent">
      {entries.map((entry) => (
        <li key={entry.event.id}>
          <Sentence {...entry} />
          <small>
            <Time time={entry.event.time} /> · <RevisionLink {...entry.event} /> ·{' '}
            {entry.event.actor} <ExplainLink {...entry} />
          </small>
        </li>
      ))}
    </ol>
  );
}
