import type { OnHost, OnTenant } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { isRefusal, refuse } from '../../refusal.js';
import { secondsAfter } from '../../values/time.js';
import type { DecisionContext } from '../decision-context.js';
import type { HostEvent } from '../events.js';
import { type Entry, isOverdue } from '../indexes.js';
import { findRequest, tenantIn } from '../lookup.js';
import type { Host, Tenant } from '../state.js';
import { freeWhole } from './free.js';
import { type Deciders, forTenant, type Outcome } from './outcome.js';

export interface Renew extends OnTenant<'Renew'> {
  readonly allocation: string;
  /** Seconds from now. */
  readonly ttl: number;
}

/** Ends the leases and waits whose time is up. Every other command does that first. */
export type Expire = OnHost<'Expire'>;

export type LeaseCommand = Renew | Expire;

export const LEASE_DECIDERS: Deciders<LeaseCommand> = {
  Renew: forTenant(renew),
  Expire: expire,
};

export const NO_TIME = refuse(
  'EINVAL',
  'A ttl or a timeout counts from the time of its decision. Pass decide that time.',
);

function renew(
  _: Host,
  tenant: Tenant,
  { allocation, ttl }: Renew,
  { time }: DecisionContext,
): Outcome {
  const found = findRequest(tenant, allocation);
  if (isRefusal(found)) return found;
  if ('queuedAt' in found) {
    return refuse(
      'EINVAL',
      `${allocation} is still queued, and a lease begins with its grant. Renew it then.`,
    );
  }
  if (found.ttl === undefined) {
    return refuse(
      'EINVAL',
      `${allocation} is not a lease: it lasts until it is freed. For a lease, allocate with a ttl.`,
    );
  }
  if (time === undefined) return NO_TIME;
  const data = { tenant: tenant.name, allocation, ttl, expiresAt: secondsAfter(time, ttl) };
  return [{ type: 'LeaseRenewed', data }];
}

/** Ends overdue leases and waits, the earliest first, up to the limit for one decision. */
function expire(host: Host, _: Expire, { time }: DecisionContext): Outcome {
  const events: HostEvent[] = [];
  for (const entry of host.indexes.byExpiry.keys()) {
    if (!isOverdue(entry.key, time) || events.length === LIMITS.expiriesPerDecision) break;
    events.push(endOf(host, entry));
  }
  return events;
}

function endOf(host: Host, { tenant, allocation }: Entry<string>): HostEvent {
  const lease = tenantIn(host, tenant).allocations.get(allocation);
  if (lease) return freeWhole(tenant, lease, true);
  return { type: 'AllocationCancelled', data: { tenant, allocation, expired: true } };
}
