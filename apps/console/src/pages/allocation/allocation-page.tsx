import './allocation.css';
import type { ReactNode } from 'react';
import type { Explanation } from '@domainset/application';
import { formatPages, totalPages } from '@domainset/domain';
import { useMoment, useRevisionTime } from '../../moment/moment.js';
import { isRevision } from '../../moment/time.js';
import { useAnswer } from '../../service/answers.js';
import { HostLink } from '../../ui/links.js';
import { Badge, type Tone } from '../../ui/notice.js';
import { percent } from '../../ui/numbers.js';
import { Page, Panel } from '../../ui/page.js';
import { Stranded } from '../../ui/partition-columns.js';
import { Loaded } from '../../ui/states.js';
import { Stat, Stats } from '../../ui/stats.js';
import { TenantLink } from '../../ui/tenant.js';
import { DomainsAtDecision } from './domains-at-decision.js';
import { Life, Request } from './life.js';
import { PageMap } from './page-map.js';

const TONES: Record<Explanation['status'], Tone> = {
  granted: 'good',
  queued: 'warn',
  denied: 'bad',
  cancelled: 'plain',
  freed: 'plain',
};

export function AllocationPage(names: Record<'host' | 'tenant' | 'allocation', string>): ReactNode {
  const { host, tenant, allocation } = names;
  const { at } = useMoment();
  const query = useAnswer('explain', { host, tenant, allocation, at });
  const then = useAnswer('host', { host, at }, { enabled: isRevision(at) }).data;
  useRevisionTime(then?.time);
  const { data } = query;
  return (
    <Page
      title={allocation}
      mark={
        data && (
          <>
            <Badge tone={TONES[data.status]}>{data.status}</Badge>
            <Stranded {...data} />
          </>
        )
      }
      summary={
        <span className="row wrap">
          An allocation of <TenantLink tenant={tenant} /> on <HostLink host={host} />
        </span>
      }
    >
      <Loaded query={query}>{(explanation) => <Body {...explanation} />}</Loaded>
    </Page>
  );
}

function Body(explanation: Explanation): ReactNode {
  const { findings, placing } = explanation;
  return (
    <>
      <Figures {...explanation} />
      <div className="with-side">
        <div className="stack">
          {placing && <PageMap explanation={explanation} placing={placing} />}
          <Panel title="Why">
            <ul className="findings">
              {findings.map((finding) => (
                <li key={finding}>{finding}</li>
              ))}
            </ul>
          </Panel>
          <DomainsAtDecision {...explanation} />
        </div>
        <div className="stack">
          <Request {...explanation} />
          <Life {...explanation} />
        </div>
      </div>
    </>
  );
}

function Figures({ request, held, placing, shortfall, pageSize }: Explanation): ReactNode {
  const size = (pages: number): string => formatPages(pages, pageSize);
  const local = placing?.localShare;
  return (
    <Stats>
      <Stat label="Asked for" value={size(request.pages)} />
      <Stat label="Held" value={size(totalPages(held))} />
      {placing && (
        <Stat label="Spilled" value={size(placing.spilled)} note="missed the first choice" />
      )}
      {local !== undefined && (
        <Stat label="Local" value={percent(local)} note="on the domain of its CPU" />
      )}
      {shortfall && (
        <Stat label="Available" value={size(shortfall.available)} note={shortfall.code} />
      )}
    </Stats>
  );
}
