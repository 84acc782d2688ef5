import { type Domainset, narrowDomainset } from '../domainset/domainset.js';
import { domainsetOf } from '../domainset/notation.js';
import { present } from '../refusal.js';
import type { PolicySource } from './events.js';
import type { Host, PolicyHolder, Request, Tenant } from './state.js';

export interface Governance {
  readonly domainset: Domainset;
  readonly source: PolicySource;
  /** The revision that assigned the domainset. */
  readonly assignedAt: number;
  /** Where the cursor stands under this domainset. */
  readonly cursor: number;
}

/**
 * The domainset that applies: the request's or object's, else the thread's, else the tenant's. The
 * cursor is the object's if its domainset applies, else the thread's. A request's own domainset is
 * narrowed to the tenant's partition, and ignored if nothing is left of it.
 */
export function governanceOf(
  tenant: Tenant,
  request: Pick<Request, 'thread' | 'object' | 'ownDomainset'>,
): Governance {
  const object = request.object === undefined ? undefined : tenant.objects.get(request.object);
  const holder: PolicyHolder = object?.domainset
    ? object
    : present(tenant.threads.get(request.thread), `thread ${request.thread}`);
  const { ownDomainset } = request;
  const own =
    ownDomainset === undefined
      ? undefined
      : narrowDomainset(domainsetOf(ownDomainset), tenant.domainset.mask);
  const domainset = own ?? holder.domainset ?? tenant.domainset;
  const holderSource = holder === object ? 'object' : 'thread';
  const inherited = holder.domainset ? holderSource : 'tenant';
  return {
    domainset,
    source: own ? 'request' : inherited,
    assignedAt: holder.assignedAt ?? tenant.assignedAt,
    cursor: holder.cursor?.domainset === domainset.text ? holder.cursor.position : 0,
  };
}

/** `thread worker` or `object heap`. Undefined if the tenant or the request itself governs. */
export function holderOf(
  source: PolicySource,
  request: Partial<Pick<Request, 'thread' | 'object'>>,
): string | undefined {
  return source === 'thread' || source === 'object'
    ? `${source} ${request[source] ?? ''}`
    : undefined;
}

/** A CPU that several domains list is local to the lowest-numbered of them. */
export function domainOfCpu(
  host: Pick<Host, 'domains'>,
  cpu: number | undefined,
): number | undefined {
  if (cpu === undefined) return undefined;
  for (const domain of host.domains.values()) if (domain.cpus.includes(cpu)) return domain.id;
  return undefined;
}
