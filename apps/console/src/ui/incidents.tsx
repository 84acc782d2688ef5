import './events.css';
import { Zap } from 'lucide-react';
import { memo, type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import type { ListedIncident } from '@domainset/application';
import { incidentPath } from '../moment/address.js';
import { nameIncident, toneOf } from './incident-name.js';
import { Panel } from './page.js';
import { ShowMore } from './table.js';
import { Time } from './time.js';

const FIRST = 4;

export const Incidents = memo(function Incidents(props: {
  readonly incidents: readonly ListedIncident[] | undefined;
  readonly aside?: ReactNode;
}): ReactNode {
  const { incidents = [], aside } = props;
  const [shown, setShown] = useState(FIRST);
  if (incidents.length === 0) return null;
  return (
    <Panel title="Incidents" aside={aside}>
      <IncidentList incidents={incidents.slice(0, shown)} />
      <ShowMore left={incidents.length - shown} onClick={() => setShown(shown * 4)} />
    </Panel>
  );
});

export function IncidentList(props: { readonly incidents: readonly ListedIncident[] }): ReactNode {
  return (
    <ol className="recent incidents">
      {props.incidents.map((incident) => {
        const { id, host, time, victim, guard } = incident;
        const about = [host, victim?.tenant, victim?.workload ?? guard?.workload].filter(Boolean);
        return (
          <li key={id}>
            <div className="sentence" data-tone={toneOf(incident)}>
              <Zap />
              <Link href={incidentPath(incident)}>
                <bdi>{nameIncident(incident)}</bdi>
              </Link>
            </div>
            <small>
              <Time time={time} /> · <bdi>{about.join(' · ')}</bdi>
            </small>
          </li>
        );
      })}
    </ol>
  );
}
