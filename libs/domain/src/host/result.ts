import type { Command } from '../commands.js';
import type { Refusal } from '../refusal.js';
import { NO_PAGES, type PageCounts } from '../values/page-counts.js';
import { describeDenial } from './decide/advice.js';
import type { HostEvent } from './events.js';

export interface Success {
  readonly ok: true;
  /** That of the host's last event. */
  readonly revision: number;
  readonly allocation?: string;
  readonly status?: 'granted' | 'queued' | 'cancelled';
  readonly placement?: PageCounts;
  readonly freed?: PageCounts;
  /** The waiters that this command made room for. */
  readonly served?: readonly Served[];
  /** Everything was already as asked, so nothing was written. */
  readonly unchanged?: true;
}

export interface Served {
  readonly tenant: string;
  readonly allocation: string;
  readonly placement: PageCounts;
}

/** A denied allocation is logged, so it has a revision and a name to ask about later. */
export interface Failure extends Refusal {
  readonly revision?: number;
  readonly allocation?: string;
}

export type Result = Success | Failure;

/** A result follows from the events alone, so a repeated request is answered from the log. */
export function resultOf(
  command: Pick<Command, 'type' | 'host'>,
  events: readonly HostEvent[],
  revision: number,
): Result {
  const [first] = events;
  if (!first) {
    const freed = command.type === 'Free' || command.type === 'Migrate' ? { freed: NO_PAGES } : {};
    const placement = command.type === 'Migrate' ? { placement: NO_PAGES } : {};
    return { ok: true, revision, ...freed, ...placement, unchanged: true };
  }
  if (first.type === 'AllocationDenied') {
    const { code, allocation } = first.data;
    const message = describeDenial(command.host, first.data);
    return { ok: false, code, message, revision, allocation };
  }
  const result: Success = { ok: true, revision, ...detailsOf(first) };
  const served = events.length > 1 ? events.flatMap(servedBy) : [];
  return served.length > 0 ? { ...result, served } : result;
}

function detailsOf({ type, data }: HostEvent): Partial<Success> {
  switch (type) {
    case 'PagesAllocated':
      return { allocation: data.allocation, status: 'granted', placement: data.placement };
    case 'AllocationQueued':
      return { allocation: data.allocation, status: 'queued' };
    case 'AllocationCancelled':
      return { status: 'cancelled', freed: NO_PAGES };
    case 'PagesFreed':
      return { freed: data.freed };
    case 'PagesMigrated':
      return { freed: data.freed, placement: data.placement };
    default:
      return {};
  }
}

function servedBy({ type, data }: HostEvent): Served[] {
  if (type !== 'PagesAllocated') return [];
  return [{ tenant: data.tenant, allocation: data.allocation, placement: data.placement }];
}
