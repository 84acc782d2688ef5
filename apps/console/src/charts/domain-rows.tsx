import type { ReactNode } from 'react';
import { formatPages } from '@domainset/domain';
import { percent } from '../ui/numbers.js';
import { pressureOn } from '../ui/signals.js';
import { DomainBar, type DrawnHost } from './domain-bar.js';

const MOST_ROWS = 16;

export function DomainRows({ host }: { readonly host: DrawnHost }): ReactNode {
  const left = host.domains.length - MOST_ROWS;
  return (
    <div className="domain-rows">
      {host.domains.slice(0, MOST_ROWS).map((domain) => (
        <div key={domain.id}>
          <span className="muted">{domain.id}</span>
          <DomainBar host={host} domain={domain} />
          <span className={pressureOn(domain) ? 'bad strong' : undefined}>
            {percent(domain.used, domain.pages)}
          </span>
          <span className="muted">{formatPages(domain.pages, host.pageSize)}</span>
        </div>
      ))}
      {left > 0 && <small>and {left} more</small>}
    </div>
  );
}
