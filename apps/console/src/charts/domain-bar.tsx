import type { ComponentProps, ReactNode } from 'react';
import type { DomainView, HostView } from '@domainset/application';
import { formatPages, pagesOn, unusedReservation } from '@domainset/domain';
import { share, sum } from '../ui/numbers.js';
import { Bar, type BarKey, type Segment } from './bar.js';

interface Props {
  readonly host: HostView;
  readonly domain: DomainView;
  readonly large?: boolean;
}

/** A domain's grants, stacked by tenant in a fixed order, so that nothing jumps as time moves. */
export function DomainBar({ host, domain, large }: Props): ReactNode {
  const { pageSize } = host;
  const size = domain.pages * pageSize;
  const unavailable = unavailableOn(domain, pageSize);
  const edge = domain.minFree * pageSize + sum(unavailable, ({ bytes }) => bytes);
  const segments = [...grantsOn(host, domain.id), ...unavailable];
  return (
    <Bar label={`Domain ${domain.id}`} {...{ segments, size, large }}>
      {domain.minFree > 0 && (
        <span
          className="watermark"
          style={{ right: share(edge, size) }}
          title={`Watermark: ${formatPages(domain.minFree, pageSize)}`}
        />
      )}
    </Bar>
  );
}

function grantsOn({ tenants, pageSize }: HostView, id: number): Segment[] {
  const held = tenants.map(({ tenant, used, stranded }): Segment => {
    const kind = id in stranded ? 'stranded' : 'held';
    return { kind, name: tenant, tenant, bytes: pagesOn(used, id) * pageSize };
  });
  const reserved = tenants.map(({ tenant, usedByPool, ...quota }): Segment => {
    const bytes = unusedReservation({ quota, usedByPool }, id) * pageSize;
    return { kind: 'reserved', name: tenant, tenant, bytes };
  });
  return [...held, ...reserved];
}

/** Memory that is not held, but cannot be granted as ordinary pages either. */
function unavailableOn(domain: DomainView, pageSize: number): Segment[] {
  const { pages, used, free, hugePages, systemReserve = 0, outside = 0 } = domain;
  const idle = sum(hugePages, (pool) => Math.max(0, pool.count - pool.used) * pool.size);
  const left = Math.max(0, (pages - used - free) * pageSize - idle);
  const withheld = Math.min(left, Math.max(systemReserve, outside) * pageSize);
  const name = outside > systemReserve ? 'outside use' : 'system reserve';
  return [
    // Only tenants get this segment: they see what they may take, but not who holds the rest.
    { kind: 'closed', name: 'not open to you', bytes: left - withheld },
    { kind: 'withheld', name, bytes: withheld },
    { kind: 'pool', name: 'idle huge pages', bytes: idle },
  ];
}

/** The kinds of segment that the legend must list for these domains. */
export function kindsOn(
  domains: readonly DomainView[],
  seesAll: boolean,
): ComponentProps<typeof BarKey>['kinds'] {
  const needed = {
    stranded: true,
    reserved: true,
    closed: !seesAll,
    withheld: domains.some(({ systemReserve, outside }) => systemReserve ?? outside),
    pool: domains.some(({ hugePages }) => hugePages.length > 0),
  };
  return (Object.keys(needed) as (keyof typeof needed)[]).filter((kind) => needed[kind]);
}
