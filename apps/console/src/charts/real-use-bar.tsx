import type { ReactNode } from 'react';
import {
  availableBytes,
  compareText,
  type DomainPicture,
  pagesOn,
  type Picture,
  pooledBytes,
} from '@domainset/domain';
import { sum } from '../ui/numbers.js';
import { Bar, type Segment } from './bar.js';

/** A domain's real use, in bytes. */
export interface DrawnUse {
  readonly size: number;
  /** Memory that the kernel cannot reclaim. */
  readonly used: number;
  readonly segments: readonly Segment[];
}

interface Holder {
  readonly workload: string;
  readonly tenant?: string;
  readonly bytes: number;
}

export function RealUseBar({
  id,
  use,
}: {
  readonly id: number;
  readonly use?: DrawnUse;
}): ReactNode {
  if (!use)
    return (
      <div className="bar gap" data-large>
        Not recorded
      </div>
    );
  return (
    <Bar
      label={`Real use of domain ${id}`}
      segments={use.segments}
      size={use.size}
      rest="free"
      large
    />
  );
}

/** A tenant's picture counts all others as unattributed, so a tenant is shown no free memory. */
export function drawnUse(picture: Picture, domain: DomainPicture, seesAll: boolean): DrawnUse {
  const { id, bytes: size, cache, kernel, unattributed } = domain;
  const named = workloadSegments(
    picture.workloads.map((each) => ({
      ...each,
      bytes: pagesOn(each.bytes, id) + pagesOn(each.hugeBytes, id),
    })),
  );
  const held = sum(named, ({ bytes }) => bytes);
  if (!seesAll) {
    const others: Segment = { kind: 'closed', name: 'not shown to you', bytes: size - held };
    return { size, used: held, segments: [...named, others] };
  }
  const idle = sum(domain.hugePages, (pool) => (pool.count - pool.used) * pool.size);
  const unclaimedHuge = pooledBytes(domain) - idle - (held - domain.workloads);
  const segments: Segment[] = [
    ...named,
    { kind: 'rest', name: 'kernel and other', bytes: kernel + unattributed + unclaimedHuge },
    { kind: 'cache', name: 'cache', bytes: cache },
    { kind: 'pool', name: 'idle huge pages', bytes: idle },
  ];
  return { size, used: size - availableBytes(domain), segments };
}

export function workloadSegments(holders: readonly Holder[]): Segment[] {
  return holders
    .toSorted(byOwner)
    .map(({ workload, tenant, bytes }) => ({ kind: 'held', name: workload, tenant, bytes }));
}

/** Sorts by tenant, as the bar of grants does. Workloads with no tenant come last. */
export function byOwner(a: Partial<Omit<Holder, 'bytes'>>, b: typeof a): number {
  return (
    compareText(a.tenant ?? '~', b.tenant ?? '~') || compareText(a.workload ?? '', b.workload ?? '')
  );
}
