import type { Reader } from '@domainset/analysis';
import { allocationsOf, EVENT_TYPES, type EventType, tenantOf } from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import { HostFilter, Read, TenantFilter } from '../../../common/read.js';
import { listOf, NAME, oneOf, text } from '../../../shapes/rule.js';
import { Optional } from '../../../shapes/shape.js';

/** An event of the audit trail. */
export interface LogEntry {
  /** Goes into `after`, to go on from here. */
  readonly cursor: string;
  /** Events count pages; this is their size on the host at the time. */
  readonly pageSize: number;
  readonly event: Logged;
}

export abstract class LogFilter<Answer> extends Read<Answer> {
  @HostFilter() host?: string;
  @TenantFilter() tenant?: string;
  @Optional(text(256, 1), 'Only events from commands of this actor.') actor?: string;
  @Optional(listOf(oneOf(EVENT_TYPES), 1, 100), 'Only these types of event.') type?: EventType[];
  @Optional(NAME, 'Only events about an allocation of this name.') allocation?: string;
}

/** The actor is compared after redaction, so that a filter cannot probe what the caller may not see. */
export async function admit(
  filter: LogFilter<unknown>,
  logged: Logged,
  reader: Reader,
): Promise<Logged | undefined> {
  const { host, tenant, actor, type, allocation } = filter;
  const matches =
    (host === undefined || logged.host === host) &&
    (tenant === undefined || tenantOf(logged) === tenant) &&
    (type === undefined || type.includes(logged.type)) &&
    (allocation === undefined || allocationsOf(logged).includes(allocation));
  const event = matches ? await reader.see(logged) : undefined;
  return actor === undefined || event?.actor === actor ? event : undefined;
}
