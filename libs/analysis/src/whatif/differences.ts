import { type HostEvent, NO_PAGES, type PageCounts, samePages } from '@domainset/domain';
import { spread } from '../explain/phrases.js';
import type { Both, WhatIfDifference } from './comparison.js';

interface AllocationOutcome {
  readonly tenant: string;
  readonly allocation: string;
  readonly what: string;
  readonly placement?: PageCounts;
}

export type Divergence = Pick<WhatIfDifference, 'tenant' | 'allocation' | 'recorded' | 'simulated'>;

/**
 * The allocations whose outcome one command changed, as functions, since few get put in words. The
 * domains that a Free released follow from the grant, so they are not a further difference.
 */
export function divergences(
  events: Both<readonly HostEvent[]>,
  pageSize: number,
): (() => Divergence)[] {
  const [recorded, simulated] = [outcomesByName(events.recorded), outcomesByName(events.simulated)];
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

function describe(outcome: AllocationOutcome | undefined, pageSize: number): string {
  if (!outcome) return 'nothing at this point';
  return outcome.placement
    ? `${outcome.what} ${spread(outcome.placement, pageSize)}`
    : outcome.what;
}

function outcomesByName(events: readonly HostEvent[]): Map<string, AllocationOutcome> {
  return new Map(
    events
      .flatMap(outcomesOf)
      .map((outcome) => [`${outcome.tenant}/${outcome.allocation}`, outcome]),
  );
}

function outcomesOf({ type, data }: HostEvent): AllocationOutcome[] {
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
    case 'AllocationResized':
      return [
        { tenant, allocation, what: 'resized to', placement: data.pending?.to ?? data.placement },
      ];
    case 'MoveBegun':
      return [{ tenant, allocation, what: 'moved to', placement: data.pending?.to }];
    case 'MoveFinished':
    case 'WorkloadAttached':
      return [];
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
