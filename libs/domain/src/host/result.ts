import type { Refusal } from '../refusal.js';
import { addPages, NO_PAGES, type PageCounts } from '../values/page-counts.js';
import type { Time } from '../values/time.js';
import { describeDenial, withReservations } from './decide/advice.js';
import type { Command } from './decide/rules.js';
import { type Grant, type HostEvent, type Replacement, replacementsIn } from './events.js';
import type { Allocation, Host } from './state.js';

export interface Success {
  readonly ok: true;
  /** The revision of the host's last event. */
  readonly revision: number;
  readonly allocation?: string;
  /** `pending`: a workload is running on it, and the host's agent has yet to carry the change out. */
  readonly status?: 'granted' | 'queued' | 'cancelled' | 'pending';
  /** What is charged now. */
  readonly placement?: PageCounts;
  /** What will be charged once nothing is pending. */
  readonly target?: PageCounts;
  readonly freed?: PageCounts;
  /** When the lease ends, or the wait. */
  readonly expiresAt?: Time;
  /** What a Transact or an adoption granted, in order. */
  readonly granted?: readonly Served[];
  /** The waiters that this command made room for. */
  readonly served?: readonly Served[];
  /** Everything was already as asked, so nothing was written. */
  readonly unchanged?: true;
}

export interface Served {
  readonly tenant: string;
  readonly allocation: string;
  readonly placement: PageCounts;
  readonly expiresAt?: Time;
}

/** A denied allocation is logged, so it has a revision and a name to ask about later. */
export interface Failure extends Refusal {
  readonly revision?: number;
  readonly allocation?: string;
}

export type Result = Success | Failure;

/**
 * A result follows from the log alone, so a repeated request gets the same one. `state` is the host
 * after the events, and lets a denial say whether memory is reserved for others.
 */
export function resultOf(
  command: Pick<Command, 'type' | 'host'>,
  events: readonly HostEvent[],
  revision: number,
  state?: Host,
): Result {
  const [first] = events;
  if (!first) {
    const freed = command.type === 'Free' || command.type === 'Migrate' ? { freed: NO_PAGES } : {};
    const placement = command.type === 'Migrate' ? { placement: NO_PAGES } : {};
    return { ok: true, revision, ...freed, ...placement, unchanged: true };
  }
  if (first.type === 'AllocationDenied') {
    const { code, allocation } = first.data;
    const message = describeDenial(
      command.host,
      state ? withReservations(state, first.data) : first.data,
    );
    return { ok: false, code, message, revision, allocation };
  }
  const grants = events.flatMap(({ type, data }) => (type === 'PagesAllocated' ? [data] : []));
  const granted = grants.filter(({ queuedAt }) => queuedAt === undefined).map(asServed);
  const served = grants.filter(({ queuedAt }) => queuedAt !== undefined).map(asServed);
  const isOfMany = command.type === 'Transact' || command.type === 'Expire';
  return {
    ok: true,
    revision,
    ...(isOfMany ? freedBy(events) : (replacedBy(events) ?? detailsOf(first))),
    ...(command.type !== 'Allocate' && granted.length > 0 && { granted }),
    ...(served.length > 0 && { served }),
  };
}

function freedBy(events: readonly HostEvent[]): Partial<Success> {
  const freed = events.flatMap(({ type, data }) => (type === 'PagesFreed' ? [data.freed] : []));
  return freed.length > 0 ? { freed: freed.reduce(addPages) } : {};
}

function replacedBy(events: readonly HostEvent[]): Partial<Success> | undefined {
  const all: readonly (Replacement & Pick<Allocation, 'pending'>)[] =
    events.flatMap(replacementsIn);
  if (all.length === 0) return undefined;
  const target = all.map(({ pending, placement }) => pending?.to ?? placement).reduce(addPages);
  return {
    freed: all.map(({ freed }) => freed).reduce(addPages),
    placement: all.map(({ placement }) => placement).reduce(addPages),
    ...(all.some(({ pending }) => pending) && { status: 'pending', target }),
  };
}

function expiryOf({ expiresAt }: { expiresAt?: Time }): { expiresAt?: Time } {
  return expiresAt === undefined ? {} : { expiresAt };
}

function detailsOf({ type, data }: HostEvent): Partial<Success> {
  switch (type) {
    case 'PagesAllocated':
      return {
        allocation: data.allocation,
        status: 'granted',
        placement: data.placement,
        ...expiryOf(data),
      };
    case 'LeaseRenewed':
      return { allocation: data.allocation, ...expiryOf(data) };
    case 'AllocationQueued':
      return { allocation: data.allocation, status: 'queued', ...expiryOf(data) };
    case 'AllocationCancelled':
      return { status: 'cancelled', freed: NO_PAGES };
    case 'PagesFreed':
      return { freed: data.freed };
    default:
      return {};
  }
}

function asServed(grant: Grant): Served {
  const { tenant, allocation, placement } = grant;
  return { tenant, allocation, placement, ...expiryOf(grant) };
}
