import {
  byDomain,
  byPool,
  describeFinding,
  type EventData,
  formatPages,
  type HostEvent,
  namePool,
  pagesOn,
  plural,
  type PoolCounts,
  poolsOf,
  type Quota,
  quote,
  type Settings,
  totalPages,
} from '@domainset/domain';

const MOST_DOMAINS_NAMED = 8;

/** `24 GiB on domain 0, 8 GiB on domain 1`. */
export function describePages(counts: PoolCounts, pageSize: number): string {
  const pools = poolsOf(counts);
  if (pools.length > MOST_DOMAINS_NAMED) {
    return `${formatPages(totalPages(counts), pageSize)} over ${poolsOf(byDomain(counts)).length} domains`;
  }
  const parts = pools.map(
    (pool) => `${formatPages(pagesOn(counts, pool), pageSize)} on ${namePool(pool)}`,
  );
  return parts.join(', ') || 'nothing';
}

export function describeQuota(quota: Quota, pageSize: number): string {
  const { limit, domainLimits, reservations } = quota;
  const parts = [limit === undefined ? 'no limit' : `a limit of ${formatPages(limit, pageSize)}`];
  if (poolsOf(domainLimits).length > 0) {
    parts.push(`at most ${describePages(domainLimits, pageSize)}`);
  }
  if (poolsOf(reservations).length > 0) {
    parts.push(`reserved ${describePages(reservations, pageSize)}`);
  }
  return parts.join('; ');
}

/** An event as one plain sentence, the same in a terminal and in the console. */
export function describeEvent({ type, data }: HostEvent, pageSize: number): string {
  const size = (pages: number): string => formatPages(pages, pageSize);
  const pagesByPool = (counts: PoolCounts): string => describePages(counts, pageSize);
  switch (type) {
    case 'HostRegistered':
    case 'TopologyUpdated': {
      const total = size(data.domains.reduce((sum, { pages }) => sum + pages, 0));
      const verb = type === 'HostRegistered' ? 'The host was registered with' : 'The host now has';
      return `${verb} ${total} in ${plural(data.domains.length, 'domain')}`;
    }
    case 'HostConfigured':
      return describeSettings(data);
    case 'HostRetired':
      return 'The host was retired';
    case 'DomainsetCreated':
      return `The domainset ${data.domainset} was created`;
    case 'TenantAdmitted':
      return `${data.tenant} was admitted`;
    case 'QuotaSet':
      return `${data.tenant} now has ${describeQuota(data, pageSize)}`;
    case 'TenantRemoved':
      return `${data.tenant} was removed`;
    case 'ThreadCreated':
      return `${data.tenant} started thread ${data.thread}${data.cpu === undefined ? '' : ` on CPU ${data.cpu}`}`;
    case 'ThreadMoved':
      return `${data.tenant}'s thread ${data.thread} moved to CPU ${data.cpu}`;
    case 'ThreadRemoved':
      return `${data.tenant} removed thread ${data.thread}`;
    case 'ObjectCreated':
      return `${data.tenant} created object ${data.object} with a stride of ${size(data.stride)}`;
    case 'ObjectRemoved':
      return `${data.tenant} removed object ${data.object}`;
    case 'PolicyAssigned':
      return describeAssignment(data);
    case 'PagesAllocated':
      return describeGrant(data, pageSize);
    case 'LeaseRenewed':
      return `${data.tenant} renewed ${data.allocation} until ${data.expiresAt}`;
    case 'WorkloadsAssigned':
      return `${data.tenant} now has ${plural(data.rules.length, 'workload rule')}`;
    case 'AllocationQueued':
      return `${data.tenant} began to wait for ${data.allocation} (${size(data.pages)})`;
    case 'AllocationDenied':
      return `${data.tenant} was denied ${data.allocation} (${size(data.pages)}) with ${data.code}: ${size(data.available)} was available`;
    case 'AllocationCancelled':
      if (data.expired) return `${data.tenant}'s wait for ${data.allocation} expired`;
      return `${data.tenant} stopped waiting for ${data.allocation}`;
    case 'PagesFreed':
      if (data.expired)
        return `${data.tenant}'s lease of ${data.allocation} expired: ${pagesByPool(data.freed)}`;
      return `${data.tenant} freed ${data.ended ? '' : 'part of '}${data.allocation}: ${pagesByPool(data.freed)}`;
    case 'PagesMigrated':
      return `${data.tenant} migrated ${plural(data.moves.length, 'allocation')} from ${pagesByPool(data.freed)} to ${pagesByPool(data.placement)}`;
    case 'AllocationResized':
      return data.pending
        ? `${data.tenant} began to resize ${data.allocation} from ${pagesByPool(data.pending.from)} to ${pagesByPool(data.pending.to)}`
        : `${data.tenant} resized ${data.allocation} from ${pagesByPool(data.freed)} to ${pagesByPool(data.placement)}`;
    case 'MoveBegun':
      return `${data.tenant} began to move ${data.allocation} from ${pagesByPool(data.freed)} to ${pagesByPool(data.pending?.to ?? {})}`;
    case 'MoveFinished':
      return `${data.tenant}'s ${data.allocation} now holds ${pagesByPool(data.placement)}${data.obstacle === undefined ? '' : `. ${data.obstacle.replace(/\.$/, '')}`}`;
    case 'WorkloadAttached':
      return `A workload ${data.instance === undefined ? 'no longer runs' : 'runs'} on ${data.tenant}'s ${data.allocation}`;
    case 'GuardActed':
      return describeGuardAction(data);
    case 'UsageObserved':
      return `The real use of ${plural(Object.keys(data.usage).length, 'tenant')} was observed${data.outside ? `; outside use is ${pagesByPool(data.outside)}` : ''}`;
  }
}

function describeGuardAction({ action, undo }: EventData['GuardActed']): string {
  return describeFinding(action).slice(0, -1) + (undo ? `; to undo it: ${undo}` : '');
}

function describeSettings({ fallback, patience, draining, mode, guard }: Settings): string {
  const waiting =
    patience === undefined ? 'no patience set' : `a patience of ${plural(patience, 'second')}`;
  return `The host now ${draining ? 'is draining, and ' : ''}has ${fallback} fallback, ${waiting} and the mode ${mode}${guard ? `, with the guard ${guard}` : ''}`;
}

function describeGrant(data: EventData['PagesAllocated'], pageSize: number): string {
  const { tenant, allocation, workload, basis, queuedAt, expiresAt } = data;
  const phrases = [
    `${tenant} ${basis === 'adoption' ? 'adopted' : 'got'} ${allocation}`,
    workload !== undefined && `for ${quote(workload)}`,
    queuedAt !== undefined && 'after waiting',
    expiresAt !== undefined && `until ${expiresAt}`,
  ];
  const where = describePages(byPool(data.placement, data.hugePages), pageSize);
  return `${phrases.filter(Boolean).join(' ')}: ${where}`;
}

function describeAssignment(data: EventData['PolicyAssigned']): string {
  const { tenant, thread, object, domainset, narrowed } = data;
  const holder = thread === undefined ? object && `object ${object}` : `thread ${thread}`;
  const who = holder === undefined ? tenant : `${tenant}'s ${holder}`;
  if (domainset === null) return `${who} inherits its domainset again`;
  return `${who} was ${narrowed ? 'narrowed to' : 'assigned'} ${domainset}`;
}
