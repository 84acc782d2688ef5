import { type ReactNode, useState } from 'react';
import type { DomainView, HostView } from '@domainset/application';
import { formatIdList, formatPages } from '@domainset/domain';
import { BarKey, DomainBar } from '../../charts/domain-bar.js';
import { useSession } from '../../service/session.js';
import { Badge } from '../../ui/notice.js';
import { Panel } from '../../ui/page.js';
import { pressureOn, SIGNALS } from '../../ui/signals.js';
import { Empty } from '../../ui/states.js';
import { ShowMore } from '../../ui/table.js';

const DOMAINS = 32;

export function Domains({ view }: { readonly view: HostView }): ReactNode {
  const { isOperator } = useSession();
  const [shown, setShown] = useState(DOMAINS);
  return (
    <Panel title="Domains" aside={<BarKey isOperator={isOperator} />}>
      {view.domains.length === 0 && <Empty title="No domains" />}
      <ol className="domains">
        {view.domains.slice(0, shown).map((domain) => (
          <li key={domain.id} aria-label={`Domain ${domain.id}`}>
            <Caption domain={domain} pageSize={view.pageSize} isOperator={isOperator} />
            <DomainBar host={view} domain={domain} large />
          </li>
        ))}
      </ol>
      <ShowMore left={view.domains.length - shown} onClick={() => setShown(shown * 4)} />
    </Panel>
  );
}

function Caption(props: { domain: DomainView; pageSize: number; isOperator: boolean }): ReactNode {
  const { id, cpus, pages, used, free, earmarked, minFree } = props.domain;
  const size = (amount: number): ReactNode => <b>{formatPages(amount, props.pageSize)}</b>;
  const pressure = pressureOn(props.domain);
  return (
    <div className="spread">
      <div className="row wrap">
        <h3>Domain {id}</h3>
        <small>{cpus.length > 0 ? `CPUs ${formatIdList(cpus)}` : 'no CPUs'}</small>
        {pressure && (
          <Badge tone="bad" icon={SIGNALS.pressure.icon}>
            {pressure}
          </Badge>
        )}
      </div>
      <small className="figures">
        {minFree > 0 && <span>watermark {formatPages(minFree, props.pageSize)} </span>}
        {earmarked > 0 && <span>{size(earmarked)} reserved </span>}
        <span>
          {size(free)} {props.isOperator ? 'free' : 'open to you'}{' '}
        </span>
        <span>
          {size(used)} of {formatPages(pages, props.pageSize)}
        </span>
      </small>
    </div>
  );
}
