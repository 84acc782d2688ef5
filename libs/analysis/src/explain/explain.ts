import {
  type Allocation,
  domainOfCpu,
  domainOfPage,
  firstChoiceOf,
  freePages,
  governanceOf,
  heldPagesIn,
  isOverdue,
  type Layout,
  NO_PAGES,
  poolOf,
  poolSize,
  present,
  roomOn,
  strandedPages,
  totalPages,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import type { AllocationLog } from './allocation-log.js';
import type {
  DomainThen,
  ExplainedPage,
  ExplainedPolicy,
  ExplainedRequest,
  Explanation,
  Facts,
  LifeEvent,
  Stamp,
} from './explanation.js';
import { findingsOf } from './findings.js';
import { holdersOf, reservationsOn } from './holders.js';
import { placedIn, type RoomContext, tracePlacing } from './placing.js';
import { denialFactsOf, offerFor, shortfallOf } from './shortfall.js';

/** Whom an explanation is for. */
export interface Reader {
  /** Undefined if the reader may see every tenant. */
  readonly onlyTenant: string | undefined;
  see(event: Logged): Promise<Logged | undefined>;
}

/** An allocation's events as their reader sees them, by revision. */
type Seen = ReadonlyMap<number, Logged | undefined>;

const UNGRANTED = ['queued', 'denied', 'cancelled', 'freed'] as const;

/** Explains an allocation. The findings are written from the redacted facts, so leak nothing. */
export async function explanationOf(
  allocationLog: AllocationLog,
  reader: Reader,
  page?: number,
): Promise<Explanation> {
  const { name, lifetime, opening, then, tenant, now } = allocationLog;
  const { hugePages } = opening.data;
  const only = reader.onlyTenant;
  const seen = new Map<number, Logged | undefined>();
  for (const event of [...allocationLog.events, allocationLog.assignment])
    seen.set(event.revision, await reader.see(event));
  const placed = placedIn(allocationLog);
  const placing = placed && tracePlacing(placed, opening.data, only !== undefined);
  const denial = denialFactsOf(allocationLog);
  const life = allocationLog.events.map((event) => lifeEventOf(event, name.allocation, seen));
  const { what } = present(life.at(-1), 'the last event');
  const owner = now.state.tenants.get(name.tenant);
  const live = owner?.allocations.get(name.allocation);
  const { expiresAt } = live ?? owner?.waiters.get(name.allocation) ?? {};
  const short = [...new Set(placing?.turningPoints.map(({ domain }) => domain))];
  const { mask } = governanceOf(tenant, opening.data).domainset;
  const contested = short.length > 0 ? short.sort((a, b) => a - b) : mask;
  const isReserved =
    denial?.reservedForOthers ?? placing?.turningPoints.some(({ became }) => became === 'reserved');

  const facts: Facts = {
    ...name,
    pageSize: then.pageSize,
    revision: now.revision,
    status: UNGRANTED.find((status) => status === what) ?? 'granted',
    request: requestOf(allocationLog, seen),
    policy: policyOf(allocationLog, placed?.layouts[0], seen),
    decidedOn: then.revision,
    domains: domainsOn(
      placed?.roomContext ?? { host: offerFor(allocationLog), tenant, hugePages },
      only !== undefined,
    ),
    holders: holdersOf(then, { domains: contested, hugePages }, only),
    reservations:
      isReserved && only === undefined
        ? reservationsOn(then, { domains: contested, hugePages }, tenant.name)
        : undefined,
    placing,
    shortfall: denial && shortfallOf(allocationLog, denial, only),
    held: live?.placement ?? NO_PAGES,
    stranded: owner && live ? strandedPages(owner, live.placement) : NO_PAGES,
    expiresAt,
    life,
    events: lifetime.events,
    previousUse: lifetime.previous,
    nextUse: lifetime.next,
    page: page === undefined ? undefined : locate(page, allocationLog, placed?.layouts ?? [], live),
  };
  const relief = allocationLog.relief && (await reader.see(allocationLog.relief));
  const overdue = isOverdue(expiresAt, allocationLog.time);
  return { ...facts, findings: findingsOf(facts, { denial, contested, relief, overdue }) };
}

function stampOf(event: Logged, seen: Seen): Stamp {
  const { revision, time, actor, reason } = present(seen.get(event.revision), 'an own event');
  return { revision, time, actor, reason };
}

function requestOf({ opening, then, tenant }: AllocationLog, seen: Seen): ExplainedRequest {
  const { thread, object, offset, pages, cpu = tenant.threads.get(thread)?.cpu } = opening.data;
  const { hugePages, cells, choose, ttl, workload, basis } = opening.data;
  return {
    ...stampOf(opening, seen),
    thread,
    object,
    offset,
    pages,
    cpu,
    local: domainOfCpu(then, cpu),
    hugePages,
    cells,
    choose,
    ttl,
    workload,
    adopted: basis === 'adoption' || undefined,
  };
}

function policyOf(
  allocationLog: AllocationLog,
  layout: Layout | undefined,
  seen: Seen,
): ExplainedPolicy {
  const { opening, then, tenant } = allocationLog;
  const { domainset, source } = governanceOf(tenant, opening.data);
  const assignment: Logged = source === 'request' ? opening : allocationLog.assignment;
  return {
    domainset: domainset.text,
    source,
    owner:
      source === 'tenant'
        ? tenant.name
        : present(opening.data[source === 'request' ? 'allocation' : source], source),
    assigned: stampOf(assignment, seen),
    narrowed: assignment.type === 'PolicyAssigned' && assignment.data.narrowed === true,
    firstChoice: layout && firstChoiceOf(layout, layout.offset),
    fallback: then.settings.fallback,
  };
}

function domainsOn({ host, tenant, hugePages }: RoomContext, confined: boolean): DomainThen[] {
  return [...host.domains.values()].map(({ id, minFree }) => {
    const pool = poolOf(id, hugePages);
    const room = roomOn(host, tenant, pool);
    return {
      id,
      pages: poolSize(host, pool),
      minFree: pool === id ? minFree : 0,
      free: confined ? room : freePages(host, pool),
      room,
      outside: confined ? undefined : host.outside[pool],
    };
  });
}

function lifeEventOf(event: Logged, allocation: string, seen: Seen): LifeEvent {
  const stamp = stampOf(event, seen);
  switch (event.type) {
    case 'PagesAllocated':
      return { ...stamp, what: 'granted', pages: event.data.placement };
    case 'PagesMigrated': {
      const move = event.data.moves.find((each) => each.allocation === allocation);
      return { ...stamp, what: 'migrated', pages: move?.placement };
    }
    case 'AllocationResized':
    case 'MoveBegun': {
      const { pending, placement } = event.data;
      const what = event.type === 'MoveBegun' ? 'moving' : 'resized';
      return { ...stamp, what, pages: pending?.to ?? placement };
    }
    case 'MoveFinished':
      return {
        ...stamp,
        what: 'settled',
        pages: event.data.placement,
        obstacle: event.data.obstacle,
      };
    case 'WorkloadAttached':
      return { ...stamp, what: event.data.instance === undefined ? 'detached' : 'attached' };
    case 'PagesFreed':
      return {
        ...stamp,
        what: event.data.ended ? 'freed' : 'trimmed',
        pages: event.data.freed,
        expired: event.data.expired,
      };
    case 'AllocationQueued':
      return { ...stamp, what: 'queued' };
    case 'AllocationDenied':
      return { ...stamp, what: 'denied' };
    default:
      return { ...stamp, what: 'cancelled', expired: 'expired' in event.data || undefined };
  }
}

function locate(
  index: number,
  { opening }: AllocationLog,
  placed: readonly Layout[],
  live: Allocation | undefined,
): ExplainedPage {
  const layouts = live?.changedAt === undefined ? placed : live.pieces.map(({ layout }) => layout);
  const offset = opening.data.offset + index;
  const layout = layouts.findLast((each) => each.offset <= offset);
  const domain = layout && domainOfPage(layout, offset);
  return {
    index,
    domain,
    firstChoice: layout && domain !== undefined ? firstChoiceOf(layout, offset) : undefined,
    held: live !== undefined && totalPages(heldPagesIn(live, { offset, pages: 1 })) > 0,
  };
}
