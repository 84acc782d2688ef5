import './domain-bar.css';
import type { ReactNode } from 'react';
import type { DomainView, TenantView } from '@domainset/application';
import { formatPages, pagesOn, type Quota, unusedReservation } from '@domainset/domain';
import { share, sum } from '../ui/numbers.js';
import { colourOf } from '../ui/tenant.js';

export type DrawnTenant = Quota &
  Pick<TenantView, 'tenant' | 'used' | 'stranded'> &
  Partial<Pick<TenantView, 'usedByPool'>>;

/** As much of a host as its bars show. */
export interface DrawnHost {
  readonly pageSize: number;
  readonly domains: readonly DomainView[];
  readonly tenants: readonly DrawnTenant[];
}

interface Props {
  readonly host: DrawnHost;
  readonly domain: DomainView;
  readonly large?: boolean;
}

interface Segment {
  readonly kind: 'held' | 'stranded' | 'reserved';
  readonly tenant: string;
  readonly pages: number;
}

/** Below this share of a domain, a segment is too thin to see, and is drawn with the others. */
const THINNEST = 1 / 400;

/** A domain, stacked by tenant in a fixed order, so that nothing jumps as time moves. */
export function DomainBar({ host, domain, large }: Props): ReactNode {
  const size = (pages: number): string => formatPages(pages, host.pageSize);
  const whole = Math.max(domain.pages, domain.used);
  const all = segmentsOf(host, domain.id);
  const segments = all.filter(({ pages }) => pages >= whole * THINNEST || all.length < 20);
  const rest = sum(all, ({ pages }) => pages) - sum(segments, ({ pages }) => pages);
  // Only a tenant has this: its view tells its own room, and not who has the remainder.
  const closed = whole - domain.used - domain.free;
  const describe = ({ tenant, pages, kind }: Segment): string =>
    `${tenant} ${size(pages)}${kind === 'held' ? '' : ` ${kind}`}`;
  const label = [...segments.map(describe), `${size(domain.free)} free`].join(', ');
  return (
    <div className="bar" data-large={large} role="img" aria-label={`Domain ${domain.id}: ${label}`}>
      {segments.map((segment) => (
        <span
          key={`${segment.tenant} ${segment.kind === 'reserved'}`}
          className={`segment ${segment.kind}`}
          style={{ width: share(segment.pages, whole), color: colourOf(segment.tenant) }}
          title={describe(segment)}
        >
          {segment.kind !== 'reserved' && (
            <span className="segment-label">
              <b>{segment.tenant}</b> <span>{size(segment.pages)}</span>
            </span>
          )}
        </span>
      ))}
      {rest > 0 && (
        <span
          className="segment rest"
          style={{ width: share(rest, whole) }}
          title="Small tenants"
        />
      )}
      {closed > 0 && (
        <span
          className="segment closed"
          style={{ width: share(closed, whole) }}
          title={`${size(closed)} not open to you`}
        />
      )}
      {domain.minFree > 0 && (
        <span
          className="watermark"
          style={{ right: share(domain.minFree, whole) }}
          title={`Watermark: ${size(domain.minFree)}`}
        />
      )}
    </div>
  );
}

function segmentsOf({ tenants }: DrawnHost, id: number): Segment[] {
  const held = tenants.map(({ tenant, used, stranded }): Segment => ({
    tenant,
    kind: id in stranded ? 'stranded' : 'held',
    pages: pagesOn(used, id),
  }));
  const reserved = tenants.map((each): Segment => ({
    tenant: each.tenant,
    kind: 'reserved',
    pages: unusedReservation({ quota: each, usedByPool: each.usedByPool ?? each.used }, id),
  }));
  return [...held, ...reserved].filter(({ pages }) => pages > 0);
}

export function BarKey({ isOperator }: { readonly isOperator: boolean }): ReactNode {
  return (
    <small className="bar-key">
      <span>
        <i className="segment stranded" /> stranded
      </span>
      <span>
        <i className="segment reserved" /> reserved
      </span>
      {!isOperator && (
        <span>
          <i className="segment closed" /> not open to you
        </span>
      )}
      <span>
        <i className="watermark" /> watermark
      </span>
    </small>
  );
}
