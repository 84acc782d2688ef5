import {
  addPages,
  domainsetOf,
  type EventType,
  type Geometry,
  type PageCounts,
  present,
  type Replacement,
  replacementsIn,
  subtractPages,
  tenantOf,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';

export const MARK_KINDS = ['policy', 'denial', 'topology'] as const;

export type MarkKind = (typeof MARK_KINDS)[number];

export type Changes = readonly (readonly [domain: number, change: number])[];

/** What one event did to occupancy. It counts bytes, since a host's page size can change. */
export interface Posting {
  /** Milliseconds since the epoch. */
  readonly time: number;
  /** On the first of a decision's several events, how many they are. */
  readonly span?: number;
  readonly tenant?: string;
  /** By domain; negative for what was given back. */
  readonly bytes?: Changes;
  /** The part of that which is in huge pages. */
  readonly huge?: Changes;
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

function effectOf(event: Logged, pageSize: number): Partial<Posting> {
  const replacements = replacementsIn(event);
  if (replacements.length > 0) {
    const changeBy = (all: readonly Replacement[]): Changes =>
      scaled(all.map((it) => subtractPages(it.placement, it.freed)).reduce(addPages), pageSize);
    const huge = replacements.filter(({ hugePages }) => hugePages !== undefined);
    return { bytes: changeBy(replacements), huge: huge.length > 0 ? changeBy(huge) : undefined };
  }
  const { type, data } = event;
  switch (type) {
    case 'PagesAllocated':
      return moved(scaled(data.placement, pageSize), data);
    case 'PagesFreed':
      return moved(scaled(data.freed, -pageSize), data);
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

function moved(bytes: Changes, { hugePages }: Geometry): Partial<Posting> {
  return { bytes, huge: hugePages === undefined ? undefined : bytes };
}

function scaled(counts: PageCounts, factor: number): [number, number][] {
  return Object.entries(counts).map(([domain, pages]) => [Number(domain), pages * factor]);
}

/**
 * A decision's postings, with frees moved ahead of allocations. Its steps happen at once, and in
 * this order no figure in between exceeds both the one before and the one after the decision.
 */
export function freesFirst(postings: readonly Posting[]): Posting[] {
  const signOf = ({ bytes }: Posting): number => Math.sign(bytes?.[0]?.[1] ?? 0);
  const movers = postings.filter(signOf).sort((a, b) => signOf(a) - signOf(b));
  let next = 0;
  return postings.map((posting) =>
    signOf(posting) === 0
      ? posting
      : { ...present(movers[next++], 'a posting'), span: posting.span },
  );
}
