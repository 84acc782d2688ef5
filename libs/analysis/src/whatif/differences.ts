import { type HostEvent, NO_PAGES, type PageCounts, samePages } from '@domainset/domain';
import { spread } from '../explain/phrases.js';
import type { Both, WhatIfDifference } from './comparison.js';

interface Fate {
  readonly tenant: string;
  readonly allocation: string;
  readonly what: string;
  readonly placement?: PageCounts;
}

export type Divergence = Pick<WhatIfDifference, 'tenant' | 'allocation' | 'recorded' | 'simulated'>;

/**
 * The allocations that one command dealt with differently. Each is worded only on demand. Which
 * domains a Free released follows from the grant, so that is not a difference of its own.
 */
export function divergences(
  events: Both<readonly HostEvent[]>,
  pageSize: number,
): (() => Divergence)[] {
  const [recorded, simulated] = [fatesIn(events.recorded), fatesIn(events.simulated)];
  return [...new Map([...recorded, ...simulated])].flatMap(([key, { tenant, allocation }]) => {
    const [was, is] = [recorded.get(key), simulated.get(key)];
    const samePlace = samePages(was?.placement ?? NO_PAGES, is?.placement ?? NO_PAGES);
    if (was?.what === is?.what && samePlace) return [];
    return () => ({
      tenant,
      allocation,
      recorded: describe(was, pageSize),
      simulated: describe(is, pageSize),
    });
  });
}

function describe(fate: Fate | undefined, pageSize: number): string {
  if (!fate) return 'nothing at this point';
  return fate.placement ? `${fate.what} ${spread(fate.placement, pageSize)}` : fate.what;
}

function fatesIn(events: readonly HostEvent[]): Map<string, Fate> {
  return new Map(
    events.flatMap(fatesOf).map((fate) => [`${fate.tenant}/${fate.allocation}`, fate]),
  );
}

function fatesOf({ type, data }: HostEvent): Fate[] {
  if (type === 'PagesMigrated') {
    const { tenant, moves } = data;
    return moves.map(({ allocation, placement }) => ({
      tenant,
      allocation,
      placement,
      what: 'moved to',
    }));
  }
  if (!('allocation' in data)) return [];
  const { tenant, allocation } = data;
  switch (type) {
    case 'PagesAllocated':
      return [{ tenant, allocation, what: 'granted', placement: data.placement }];
    case 'AllocationDenied':
      return [{ tenant, allocation, what: `denied with ${data.code}` }];
    case 'AllocationQueued':
      return [{ tenant, allocation, what: 'queued' }];
    case 'LeaseRenewed':
      return [{ tenant, allocation, what: 'renewed' }];
    case 'PagesFreed':
      return [{ tenant, allocation, what: data.expired ? 'ended with its lease' : 'freed' }];
    default:
      return [
        { tenant, allocation, what: 'expired' in data && data.expired ? 'timed out' : 'cancelled' },
      ];
  }
}
