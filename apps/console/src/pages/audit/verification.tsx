import { ShieldCheck } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { Verdict } from '@domainset/application';
import { useAnswers } from '../../service/answers.js';
import { Notice } from '../../ui/notice.js';
import { count, counted } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { Loaded, Loading } from '../../ui/states.js';
import { Stat, Stats } from '../../ui/stats.js';

export function Verification({ host }: { readonly host: string | undefined }): ReactNode {
  const [runs, setRuns] = useState(0);
  const query = useAnswers(['verify', host, runs], (ask) => ask('verify', { host }), {
    enabled: runs > 0,
    once: true,
  });
  return (
    <Panel
      title="Verification"
      aside={
        <button
          className="button primary"
          disabled={query.isFetching}
          onClick={() => setRuns(runs + 1)}
        >
          <ShieldCheck /> Verify {host ?? 'the whole log'}
        </button>
      }
    >
      <div className="stack" aria-live="polite">
        <p className="muted">
          Checks each event against its hash, makes every decision again, and compares the cache
          with the log. It reads every event, so a long log takes a while.
        </p>
        {query.isFetching ? (
          <Loading label="Verifying" />
        ) : (
          runs > 0 && <Loaded query={query}>{(verdict) => <Outcome {...verdict} />}</Loaded>
        )}
      </div>
    </Panel>
  );
}

function Outcome({ intact, checked, faults, faultCount }: Verdict): ReactNode {
  return (
    <>
      <Notice tone={intact ? 'good' : 'bad'}>
        <b>
          {intact ? 'The log is intact.' : `Verification found ${counted(faultCount, 'fault')}.`}
        </b>
        <ul>
          {faults.map(({ message }) => (
            <li key={message}>{message}</li>
          ))}
        </ul>
      </Notice>
      <Stats>
        <Stat label="Events" value={count(checked.events)} note="match their hashes" />
        <Stat label="Decisions" value={count(checked.decisions)} note="came out the same" />
        <Stat label="Streams" value={count(checked.streams)} />
        <Stat label="Snapshots" value={count(checked.snapshots)} note="agree with the log" />
      </Stats>
    </>
  );
}
