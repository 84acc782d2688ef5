import { memo, type ReactNode } from 'react';
import { formatBytes } from '@domainset/domain';
import { DomainRows } from '../../charts/domain-rows.js';
import { sizeOf, usedOf } from '../../ui/holdings.js';
import { HostLink } from '../../ui/links.js';
import { SignalBadges } from '../../ui/signals.js';
import type { FleetHost } from './fleet.js';

export const HostCard = memo(function HostCard(props: { readonly host: FleetHost }): ReactNode {
  const { view, real, signals } = props.host;
  return (
    <article className="panel stack host-card" aria-label={view.host}>
      <div className="spread">
        <div className="row wrap">
          <h2>
            <HostLink host={view.host} />
          </h2>
          <small>
            {formatBytes(usedOf(view))} of {formatBytes(sizeOf(view))}
          </small>
        </div>
        <div className="row wrap">
          <SignalBadges signals={signals} />
        </div>
      </div>
      <DomainRows host={view} real={real?.gap ? undefined : real?.domains} />
    </article>
  );
});
