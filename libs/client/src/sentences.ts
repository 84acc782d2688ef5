import {
  domainsOf,
  type EventData,
  formatPages,
  type HostEvent,
  type PageCounts,
  pagesOn,
  plural,
  type Quota,
  totalPages,
} from '@domainset/domain';

const MOST_DOMAINS_NAMED = 8;

/** `24 GiB on domain 0, 8 GiB on domain 1`. */
export function describePages(counts: PageCounts, pageSize: number): string {
  const domains = domainsOf(counts);
  if (domains.length > MOST_DOMAINS_NAMED) {
    return `${formatPages(totalPages(counts), pageSize)} over ${domains.length} domains`;
  }
  const parts = domains.map(
    (id) => `${formatPages(pagesOn(counts, id), pageSize)} on domain ${id}`,
  );
  return parts.join(', ') || 'nothing';
}

export function describeQuota(quota: Quota, pageSize: number): string {
  const { limit, domainLimits, reservations } = quota;
  const parts = [limit === undefined ? 'no limit' : `a limit of ${formatPages(limit, pageSize)}`];
  if (domainsOf(domainLimits).length > 0) {
    parts.push(`at most ${describePages(domainLimits, pageSize)}`);
  }
  if (domainsOf(reservations).length > 0) {
    parts.push(`reserved ${describePages(reservations, pageSize)}`);
  }
  return parts.join('; ');
}

/** An event as one plain sentence, the same in a terminal and in the console. */
export function describeEvent({ type, data }: HostEvent, pageSize: number): string {
  const size = (pages: number): string => formatPages(pages, pageSize);
  const spread = (counts: PageCounts): string => describePages(counts, pageSize);
  switch (type) {
    case 'HostRegistered':
    case 'TopologyUpdated': {
      const total = size(data.domains.reduce((sum, { pages }) => sum + pages, 0));
      const verb = type === 'HostRegistered' ? 'The host was registered with' : 'The host now has';
      return `${verb} ${total} in ${plural(data.domains.length, 'domain')}`;
    }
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
      return `${data.tenant} got ${data.allocation}${data.queuedAt === undefined ? '' : ' after waiting'}: ${spread(data.placement)}`;
    case 'AllocationQueued':
      return `${data.tenant} began to wait for ${data.allocation} (${size(data.pages)})`;
    case 'AllocationDenied':
      return `${data.tenant} was denied ${data.allocation} (${size(data.pages)}) with ${data.code}: ${size(data.available)} was available`;
    case 'AllocationCancelled':
      return `${data.tenant} stopped waiting for ${data.allocation}`;
    case 'PagesFreed':
      return `${data.tenant} freed ${data.ended ? '' : 'part of '}${data.allocation}: ${spread(data.freed)}`;
    case 'PagesMigrated':
      return `${data.tenant} migrated ${plural(data.moves.length, 'allocation')} from ${spread(data.freed)} to ${spread(data.placement)}`;
    case 'UsageObserved':
      return `The real use of ${plural(Object.keys(data.usage).length, 'tenant')} was observed`;
  }
}

function describeAssignment(data: EventData['PolicyAssigned']): string {
  const { tenant, thread, object, domainset, narrowed } = data;
  const holder = thread === undefined ? object && `object ${object}` : `thread ${thread}`;
  const who = holder === undefined ? tenant : `${tenant}'s ${holder}`;
  if (domainset === null) return `${who} inherits its domainset again`;
  return `${who} was ${narrowed ? 'narrowed to' : 'assigned'} ${domainset}`;
}
