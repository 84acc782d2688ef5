import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Advice, GuardComparison } from '@domainset/application';
import { incidentPath } from '../../moment/address.js';
import { useAnswer } from '../../service/answers.js';
import { nameIncident } from '../../ui/incident-name.js';
import { HostLink } from '../../ui/links.js';
import { Notice } from '../../ui/notice.js';
import { count, counted } from '../../ui/numbers.js';
import { Page, Panel } from '../../ui/page.js';
import { CopyCommand } from '../../ui/copy-command.js';
import { Loaded } from '../../ui/states.js';
import { Time } from '../../ui/time.js';
import { GuardLink } from '../administer/guard-link.js';
import { TaskLink } from '../administer/task-link.js';

const MOST_INCIDENTS = 10;

export function AdvicePage({ host }: { readonly host: string }): ReactNode {
  const advice = useAnswer('advise', { host }, { once: true });
  const replay = useAnswer('whatifGuard', { host, guard: 'rescue' }, { once: true });
  return (
    <Page
      title="Advice"
      summary={
        <>
          For <HostLink host={host} /> as it is now, from all of its recording.
        </>
      }
    >
      <div className="halves">
        <Panel title="What to change">
          <Loaded query={advice} label="Reading the recording">
            {(answer) => <Suggestions {...answer} />}
          </Loaded>
        </Panel>
        <Panel title="What the guard would have done">
          <Loaded query={replay} label="Playing the recording">
            {(answer) => <Replay {...answer} />}
          </Loaded>
        </Panel>
      </div>
    </Page>
  );
}

function Suggestions({ host, suggestions, steps, summary, caveats }: Advice): ReactNode {
  return (
    <>
      <p className="strong">{summary}</p>
      {suggestions.map(({ id, kind, text, days, prevents, command }) => (
        <div key={id} className="stack tight">
          <p>
            {text}{' '}
            {prevents.length > 0 &&
              `It would have prevented ${counted(prevents.length, 'incident')}. `}
            <small>{counted(days, 'day')} seen</small>{' '}
            {kind !== 'pool' && (
              <TaskLink
                task="advice"
                values={{ host, only: id }}
                aria-label={`Apply ${id}`}
                fromPast
              >
                Apply
              </TaskLink>
            )}
          </p>
          {kind === 'pool' && <CopyCommand command={command} />}
        </div>
      ))}
      {caveats.map((text) => (
        <Notice key={text} tone="warn">
          {text}
        </Notice>
      ))}
      {steps.length > 0 && (
        <div>
          <TaskLink className="button" task="advice" values={{ host }} fromPast>
            Apply all
          </TaskLink>
        </div>
      )}
    </>
  );
}

function Replay({ host, incidents, unneeded }: GuardComparison): ReactNode {
  const having = (field: 'warning' | 'action'): string =>
    count(incidents.filter((each) => each[field]).length);
  const actions = unneeded.filter(({ lever }) => lever).length;
  return (
    <>
      <p className="strong">
        Of {counted(incidents.length, 'incident')}, it would have warned of {having('warning')} and
        acted on {having('action')}. No incident followed{' '}
        {counted(unneeded.length - actions, 'warning')} and {counted(actions, 'action')}.
      </p>
      {incidents
        .slice(-MOST_INCIDENTS)
        .reverse()
        .map((incident) => (
          <p key={incident.id}>
            <Link href={incidentPath({ ...incident, host })}>{nameIncident(incident)}</Link>,{' '}
            <Time time={incident.time} />. {incident.text}
          </p>
        ))}
      <small>
        At “rescue”, with today's partitions and grants. The recording cannot show what an action
        would have changed, and nothing is played in its gaps.
      </small>
      <div>
        <GuardLink host={host} />
      </div>
    </>
  );
}
