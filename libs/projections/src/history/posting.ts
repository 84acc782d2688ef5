import {
  domainsetOf,
  type EventType,
  type PageCounts,
  subtractPages,
  tenantOf,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';

export const MARK_KINDS = ['policy', 'denial', 'topology'] as const;

export type MarkKind = (typeof MARK_KINDS)[number];

/** What one event did to occupancy. It counts bytes, since a host's page size can change. */
export interface Posting {
  /** Milliseconds since the epoch. */
  readonly time: number;
  /** On the first of a decision's several events, how many they are. */
  readonly span?: number;
  readonly tenant?: string;
  /** By domain; negative for what was given back. */
  readonly bytes?: readonly (readonly [domain: number, change: number])[];
  readonly mark?: MarkKind;
  /** The tenant's new partition. */
  readonly mask?: readonly number[];
  /** The host's new domains, with the page size. A retired host has none. */
  readonly sizes?: readonly (readonly [domain: number, bytes: number])[];
  readonly pageSize?: number;
}

const MARKS: Partial<Record<EventType, MarkKind>> = {
  PolicyAssigned: 'policy',
  QuotaSet: 'policy',
  AllocationDenied: 'denial',
  HostRegistered: 'topology',
  TopologyUpdated: 'topology',
  HostRetired: 'topology',
};

export function postingOf(event: Logged, pageSize: number): Posting {
  return {
    time: Date.parse(event.time),
    span: event.span === 1 ? undefined : event.span,
    tenant: tenantOf(event),
    mark: MARKS[event.type],
    ...effectOf(event, pageSize),
  };
}

function effectOf({ type, data }: Logged, pageSize: number): Partial<Posting> {
  switch (type) {
    case 'PagesAllocated':
      return { bytes: scaled(data.placement, pageSize) };
    case 'PagesFreed':
      return { bytes: scaled(data.freed, -pageSize) };
    case 'PagesMigrated':
      return { bytes: scaled(subtractPages(data.placement, data.freed), pageSize) };
    case 'TenantAdmitted':
      // An empty change enters the tenant in the rollups, even if it never holds a page.
      return { bytes: [], mask: domainsetOf(data.domainset).mask };
    case 'PolicyAssigned':
      return data.domainset === null || (data.thread ?? data.object) !== undefined
        ? {}
        : { mask: domainsetOf(data.domainset).mask };
    case 'HostRegistered':
    case 'TopologyUpdated':
      return { pageSize, sizes: data.domains.map(({ id, pages }) => [id, pages * pageSize]) };
    case 'HostRetired':
      return { pageSize, sizes: [] };
    default:
      return {};
  }
}

function scaled(counts: PageCounts, factor: number): [number, number][] {
  return Object.entries(counts).map(([domain, pages]) => [Number(domain), pages * factor]);
}
