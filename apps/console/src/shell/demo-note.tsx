import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { DEMO_TOKEN } from '@domainset/client';
import { incidentPath } from '../moment/address.js';
import { useAnswer } from '../service/answers.js';
import { useSession } from '../service/session.js';

/** Says on every page of the demo that the data is made up, and links to the demo's OOM kill. */
export function DemoNote(): ReactNode {
  const isDemo = useSession().caller.actor === `token:${DEMO_TOKEN}`;
  const [path] = useLocation();
  const kills = useAnswer(
    'incidents',
    { kind: 'oom-kill', limit: 1 },
    { enabled: isDemo, once: true },
  );
  if (!isDemo) return null;
  const [kill] = kills.data?.items ?? [];
  return (
    <aside className="row wrap demo-note" aria-label="Demo">
      <p>
        <b>This is a demo, and all of its data is made up.</b>{' '}
        {path === '/' && kill && (
          <>
            One night, the kernel killed a database on {kill.host} while half of a domain stood
            empty.
          </>
        )}
      </p>
      {path === '/' && kill && (
        <Link className="button primary" href={incidentPath(kill)}>
          See why
        </Link>
      )}
    </aside>
  );
}
