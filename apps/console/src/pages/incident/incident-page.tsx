import './incident.css';
import { type ReactNode, useEffect } from 'react';
import { Link } from 'wouter';
import type { HostView, IncidentStory, WholeIncident } from '@domainset/application';
import { type Frame, framesOf } from '@domainset/domain';
import { Domains } from '../../charts/domains.js';
import { address, changeParameters, hostPath } from '../../moment/address.js';
import { type Ask, useAnswers } from '../../service/answers.js';
import { nameIncident } from '../../ui/incident-name.js';
import { HostLink } from '../../ui/links.js';
import { Page, Panel } from '../../ui/page.js';
import { ifMissing, Loaded } from '../../ui/states.js';
import { Time } from '../../ui/time.js';
import { Story } from './story.js';

interface IncidentData {
  readonly incident: WholeIncident;
  readonly story: IncidentStory;
  /** The host in the ledger at the time of the incident, if it was registered. */
  readonly view: HostView | undefined;
  /** The last frame of the footage at or before the incident. */
  readonly frame: Frame | undefined;
}

export function IncidentPage({ host, id }: Record<'host' | 'id', string>): ReactNode {
  const query = useAnswers(['incident', host, id], (ask) => readIncident(ask, host, id), {
    once: true,
  });
  const incident = query.data?.incident;
  // The top bar must not say "Live" above the figures of an incident.
  useEffect(() => {
    if (incident) changeParameters({ at: incident.time });
  }, [incident]);
  const timeline = address(hostPath(host), {
    at: query.data?.frame?.time ?? incident?.time,
    span: 'night',
  });
  return (
    <Page
      title={incident ? nameIncident(incident) : 'Incident'}
      summary={
        incident && (
          <>
            On <HostLink host={host} /> at <Time time={incident.time} full /> · incident{' '}
            {incident.id}
          </>
        )
      }
      actions={
        incident && (
          <Link className="button primary" href={timeline}>
            See it on the timeline
          </Link>
        )
      }
    >
      <Loaded query={query}>{(data) => <Body {...data} />}</Loaded>
    </Page>
  );
}

async function readIncident(ask: Ask, host: string, id: string): Promise<IncidentData> {
  const incident = await ask('incident', { host, incident: id });
  const frames = incident.footage ? [...framesOf(incident.footage)] : [];
  const [story, view] = await Promise.all([
    ask('explainIncident', { host, incident: incident.id }),
    ask('host', { host, at: incident.time }).catch(ifMissing),
  ]);
  return { incident, story, view, frame: frames.findLast(({ time }) => time <= incident.time) };
}

function Body({ incident, story, view, frame }: IncidentData): ReactNode {
  return (
    <>
      <Story story={story} />
      {view && <Domains view={view} recorded={frame} />}
      {incident.report && (
        <Panel title={`${incident.killer ?? 'The kernel'}'s report`}>
          <pre className="report scroll" tabIndex={0}>
            {incident.report}
          </pre>
        </Panel>
      )}
    </>
  );
}
