import type { Domainset } from '../domainset/domainset.js';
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

/** Object before thread before tenant. The cursor is the object's in the first case only. */
export function governanceOf(
  tenant: Tenant,
  request: Pick<Request, 'thread' | 'object'>,
): Governance {
  const object = request.object === undefined ? undefined : tenant.objects.get(request.object);
  const holder: PolicyHolder = object?.domainset
    ? object
    : present(tenant.threads.get(request.thread), `thread ${request.thread}`);
  const domainset = holder.domainset ?? tenant.domainset;
  const ownSource = holder === object ? 'object' : 'thread';
  return {
    domainset,
    source: holder.domainset ? ownSource : 'tenant',
    assignedAt: holder.assignedAt ?? tenant.assignedAt,
    cursor: holder.cursor?.domainset === domainset.text ? holder.cursor.position : 0,
  };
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
