import type { ReactNode } from 'react';
import type { HostHeadroom, HostView } from '@domainset/application';
import { formatPages } from '@domainset/domain';
import { percent } from '../ui/numbers.js';
import { LOW_SHARE, pressureOn } from '../ui/signals.js';
import { DomainBar } from './domain-bar.js';

const MOST_ROWS = 16;

interface Props {
  readonly host: HostView;
  readonly real?: HostHeadroom['domains'];
}

export function DomainRows({ host, real = [] }: Props): ReactNode {
  const left = host.domains.length - MOST_ROWS;
  return (
    <div className="domain-rows">
      {host.domains.slice(0, MOST_ROWS).map((domain) => (
        <div key={domain.id}>
          <span className="muted">{domain.id}</span>
          <DomainBar host={host} domain={domain} />
          <span className={pressureOn(domain) ? 'bad strong' : undefined}>
            {percent(domain.used, domain.pages)}
            {real.length > 0 && ' granted'}
            <InUse of={real.find(({ id }) => id === domain.id)} />
          </span>
          <span className="muted">{formatPages(domain.pages, host.pageSize)}</span>
        </div>
      ))}
      {left > 0 && <small>and {left} more</small>}
    </div>
  );
}

function InUse({ of }: { readonly of?: HostHeadroom['domains'][number] }): ReactNode {
  if (!of) return null;
  const { size, headroom } = of;
  return (
    <span className={headroom < size * LOW_SHARE ? 'in-use bad strong' : 'in-use'}>
      {percent(size - headroom, size)} in use
    </span>
  );
}
