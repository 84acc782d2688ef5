import './events.css';
import { Zap } from 'lucide-react';
import { memo, type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import type { ListedIncident } from '@domainset/application';
import { incidentPath } from '../moment/address.js';
import { nameIncident } from './incident-name.js';
import { Panel } from './page.js';
import { ShowMore } from './table.js';
import { Time } from './time.js';

const FIRST = 4;

export const Incidents = memo(function Incidents(props: {
  readonly incidents: readonly ListedIncident[] | undefined;
}): ReactNode {
  const { incidents = [] } = props;
  const [shown, setShown] = useState(FIRST);
  if (incidents.length === 0) return null;
  return (
    <Panel title="Incidents">
      <ol className="recent">
        {incidents.slice(0, shown).map((incident) => (
          <li key={incident.id}>
            <div className="sentence">
              <Zap className="bad" />
              <Link href={incidentPath(incident)}>
                <bdi>{nameIncident(incident)}</bdi>
              </Link>
            </div>
            <small>
              <Time time={incident.time} /> · {incident.host}
              {incident.victim?.tenant && ` · ${incident.victim.tenant}`}
            </small>
          </li>
        ))}
      </ol>
      <ShowMore left={incidents.length - shown} onClick={() => setShown(shown * 4)} />
    </Panel>
  );
});
