import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { IncidentStory } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { hostPath } from '../../moment/address.js';
import { useSession } from '../../service/session.js';
import { RevisionLink } from '../../ui/links.js';
import { Notice } from '../../ui/notice.js';
import { sum } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { NEUTRAL } from '../../ui/palette.js';
import { CopyCommand } from '../../ui/copy-command.js';
import { Meter } from '../../ui/stats.js';
import { Time } from '../../ui/time.js';
import { GuardLink } from '../administer/guard-link.js';
import { Growth } from './growth.js';

interface Props {
  readonly story: IncidentStory;
}

/** The cause and the remedies come first, so that a phone shows them with little scrolling. */
export function Story({ story }: Props): ReactNode {
  const { findings, caveats } = story;
  return (
    <>
      <div className="halves">
        <Panel title="What happened">
          <div className="stack">
            <ul className="findings">
              {findings.map((text) => (
                <li key={text}>{text}</li>
              ))}
            </ul>
            {caveats.map((text) => (
              <Notice key={text} tone="warn">
                {text}
              </Notice>
            ))}
          </div>
        </Panel>
        <Remedies story={story} />
      </div>
      <div className="with-side">
        <Growth story={story} />
        <div className="stack">
          <Parts story={story} />
          <Decisions story={story} />
        </div>
      </div>
    </>
  );
}

function Remedies({ story: { host, preventions, cause } }: Props): ReactNode {
  const { isOperator } = useSession();
  return (
    <Panel title="What would have prevented it">
      <div className="stack">
        {preventions.length === 0 && (
          <p className="muted">The recording shows no single change that would have.</p>
        )}
        {preventions.map(({ text, command }) => (
          <div key={text} className="stack tight">
            <p>{text}</p>
            {command && <CopyCommand command={command} />}
          </div>
        ))}
        {preventions.length > 0 && (
          <small>For the growth that was seen. The commands are for a root shell on {host}.</small>
        )}
        {isOperator && (
          <div className="row wrap">
            <Link className="button" href={`${hostPath(host)}/advice`}>
              Advice for this host
            </Link>
            {cause === 'domain' && <GuardLink host={host} />}
          </div>
        )}
      </div>
    </Panel>
  );
}

function Parts({ story: { parts } }: Props): ReactNode {
  const whole = sum(parts, ({ bytes }) => bytes);
  if (whole === 0) return null;
  return (
    <Panel title="What held it">
      <ol className="parts">
        {parts.map(({ name, bytes, advice }) => (
          <li key={name}>
            <span>{name}</span> <span className="figures">{formatBytes(bytes)}</span>
            <Meter part={bytes} whole={whole} colour={NEUTRAL} />
            {advice && <small>{advice}</small>}
          </li>
        ))}
      </ol>
    </Panel>
  );
}

function Decisions({ story: { host, decisions } }: Props): ReactNode {
  if (decisions.length === 0) return null;
  return (
    <Panel title="Decisions that led there">
      <ol className="recent decisions">
        {decisions.map(({ revision, time, actor, text, reason }) => (
          <li key={`${revision} ${text}`}>
            {text} {reason && <q>{reason}</q>}
            <small>
              <Time time={time} /> · <RevisionLink host={host} revision={revision} /> · {actor}
            </small>
          </li>
        ))}
      </ol>
    </Panel>
  );
}
