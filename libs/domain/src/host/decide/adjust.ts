import { pinCounts } from '../../placement/cells.js';
import { type Refusal, refuse } from '../../refusal.js';
import { atLeast, type PageCounts } from '../../values/page-counts.js';
import type { Adjustment } from '../events.js';
import { unitOf } from '../room.js';
import type { Allocation, Host, PendingChange } from '../state.js';

/** The data of an event that gives an allocation these pages in place of those that it has. */
export function adjustment(
  host: Host,
  tenant: string,
  { allocation, hugePages, offset, placement: freed }: Allocation,
  placement: PageCounts,
): Adjustment {
  const { layout } = pinCounts(placement, offset, hugePages && unitOf(host, { hugePages }));
  return { tenant, allocation, hugePages, layouts: [layout], freed, placement };
}

/** Charges a running workload for both what it has and what it is to have. */
export function beginChange(
  host: Host,
  tenant: string,
  allocation: Allocation,
  pending: PendingChange,
): Adjustment {
  const charged = atLeast(allocation.placement, pending.to);
  return { ...adjustment(host, tenant, allocation, charged), pending };
}

export function checkNotPending(
  host: Host,
  { allocation, pending }: Allocation,
): Refusal | undefined {
  if (!pending) return undefined;
  return refuse(
    'EBUSY',
    `${allocation} is still being ${pending.isResize ? 'resized' : 'moved'}, which the agent on ` +
      `${host.name} finishes. Wait for that, or see "domainset status ${host.name}".`,
  );
}
