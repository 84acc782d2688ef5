import type { ReactNode } from 'react';
import type { HostView, Preview } from '@domainset/application';
import { describeEvent } from '@domainset/client';
import { allocationsOf, type HostEvent, type Success, tenantOf } from '@domainset/domain';
import { DomainRows } from '../../charts/domain-rows.js';
import { type Ask, useAnswers } from '../../service/answers.js';
import { RevisionLink } from '../../ui/links.js';
import { Notice } from '../../ui/notice.js';
import { count } from '../../ui/numbers.js';
import { ifMissing, Loaded } from '../../ui/states.js';
import { cautionsOf } from './cautions.js';

const MOST_EVENTS = 50;
const NO_CHANGE = <Notice>It is like that already. There is nothing to change.</Notice>;

export function Previewed(preview: Preview): ReactNode {
  const { result, events, before, after } = preview;
  if (result.unchanged) return NO_CHANGE;
  return (
    <>
      <Notice>
        <b>Preview.</b> Nothing has been written. The log would say:
      </Notice>
      <Sentences events={events} view={after} />
      {cautionsOf(preview).map((text) => (
        <Notice key={text} tone="warn">
          {text}
        </Notice>
      ))}
      {before && <Figure caption="Before" view={before} />}
      <Figure caption="After" view={after} />
    </>
  );
}

/** Confirming decides again, so this reads what was really logged. */
export function Written({ host, result }: { host: string; result: Success }): ReactNode {
  const { revision, status } = result;
  const query = useAnswers(['written', host, revision], (ask) => readDecision(ask, host, revision));
  if (result.unchanged) return NO_CHANGE;
  return (
    <>
      <Notice tone="good">
        <b>Done.</b> Written as <RevisionLink host={host} revision={revision} />.
      </Notice>
      <Loaded query={query}>
        {({ events, view }) => (
          <>
            <Sentences events={events} view={view} />
            {status === 'pending' && <Progress host={host} events={events} />}
            <Figure caption="After" view={view} />
          </>
        )}
      </Loaded>
    </>
  );
}

async function readDecision(
  ask: Ask,
  host: string,
  revision: number,
): Promise<{ events: HostEvent[]; view: HostView }> {
  const at = String(revision);
  const [view, { items }] = await Promise.all([
    ask('host', { host, at }),
    ask('events', { host, at, order: 'newest', limit: MOST_EVENTS }),
  ]);
  // The first event of a decision holds its request's id.
  const opening = items.findIndex(({ event }) => event.requestId !== undefined);
  const own = opening < 0 ? items : items.slice(0, opening + 1);
  return { view, events: own.map(({ event }) => event).reverse() };
}

/** Follows the agent as it resizes or moves a running workload. */
function Progress({ host, events }: { host: string; events: readonly HostEvent[] }): ReactNode {
  const names = events.flatMap((event) =>
    allocationsOf(event).map((allocation) => ({ host, tenant: tenantOf(event) ?? '', allocation })),
  );
  const { data } = useAnswers(['progress', names], (ask) =>
    Promise.all(names.map((each) => ask('allocation', each).catch(ifMissing))),
  );
  const granted = data?.filter((each) => each?.status === 'granted');
  if (!granted || granted.some(({ pending }) => pending))
    return <Notice>The host's agent is carrying it out.</Notice>;
  const obstacle =
    granted.length < names.length
      ? 'The workload ended meanwhile.'
      : granted.find((each) => each.obstacle !== undefined)?.obstacle;
  return obstacle === undefined ? (
    <Notice tone="good">The kernel agrees.</Notice>
  ) : (
    <Notice tone="bad">It was not carried out in full. {obstacle}</Notice>
  );
}

function Sentences({ events, view }: { events: readonly HostEvent[]; view: HostView }): ReactNode {
  const left = events.length - MOST_EVENTS;
  return (
    <ul className="effects">
      {events.slice(0, MOST_EVENTS).map((event, index) => (
        <li key={index}>{describeEvent(event, view.pageSize)}.</li>
      ))}
      {left > 0 && <li>And {count(left)} more.</li>}
    </ul>
  );
}

function Figure({ caption, view }: { caption: string; view: HostView }): ReactNode {
  return (
    <figure className="stack tight" aria-label={caption}>
      <figcaption className="field-label">{caption}</figcaption>
      <DomainRows host={view} />
    </figure>
  );
}
