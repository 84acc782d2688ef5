import {
  acceptedDomains,
  addPages,
  byPool,
  domainsetOf,
  domainsOf,
  endOf,
  freePages,
  type Layout,
  NO_PAGES,
  type Offer,
  offerTo,
  type PageCounts,
  type PageRange,
  pagesIn,
  pagesOn,
  type PoolCounts,
  poolOf,
  present,
  rangeOf,
  roomOn,
  roomUnderPoolLimit,
  subtractPages,
  type TenantUse,
  totalPages,
  unusedReservations,
} from '@domainset/domain';
import type { AllocationLog } from './allocation-log.js';
import type { PlacedPhase, Placing, Stretch, TurningPoint } from './explanation.js';
import { phasesOf, spilledPages } from './spill.js';

const MOST_LISTED = 256;
const MOST_SLICES = 256;

/** The state that determines a tenant's room, at some point while pages are being placed. */
export interface RoomContext {
  readonly host: Offer;
  readonly tenant: TenantUse;
  /** The size of the pages being placed, if they are huge. */
  readonly hugePages?: number;
}

/** A grant, or one allocation's part in a migration. */
export interface PlacedAllocation {
  readonly revision: number;
  readonly migrated: boolean;
  readonly layouts: readonly Layout[];
  readonly placement: PageCounts;
  /** The state before its first page was placed. */
  readonly roomContext: RoomContext;
}

export function placedIn(log: AllocationLog): PlacedAllocation | undefined {
  const { opening, placed, name, then, tenant } = log;
  const asker = placed?.type === 'PagesAllocated' ? placed.data : {};
  const before = {
    host: offerTo(then, tenant, asker, placed?.time),
    tenant,
    hugePages: opening.data.hugePages,
  };
  if (placed?.type === 'PagesAllocated') {
    const { revision, data } = placed;
    const { layout, placement } = data;
    return { revision, migrated: false, layouts: [layout], placement, roomContext: before };
  }
  if (placed?.type !== 'PagesMigrated') return undefined;
  // A migration releases everything first, and then places one allocation after another.
  const { moves } = placed.data;
  const position = moves.findIndex(({ allocation }) => allocation === name.allocation);
  const { layouts, placement } = present(moves[position], `the move of ${name.allocation}`);
  const changes = moves.map((move, index) => {
    const change = subtractPages(index < position ? move.placement : NO_PAGES, move.freed);
    return byPool(change, tenant.allocations.get(move.allocation)?.hugePages);
  });
  const roomContext = withPages(before, changes.reduce(addPages));
  return { revision: placed.revision, migrated: true, layouts, placement, roomContext };
}

/** With `confined`, a domain that is reserved for other tenants is reported as just full. */
export function tracePlacing(
  placed: PlacedAllocation,
  range: PageRange,
  confined: boolean,
): Placing {
  const { revision, migrated, layouts, placement } = placed;
  const { domainset, local, offset } = present(layouts[0], 'a layout');
  const phases: PlacedPhase[] = [];
  const turningPoints: TurningPoint[] = [];
  const known = new Map<number, TurningPoint['became']>();
  let { roomContext } = placed;
  let rest = placement;

  const noteTurningPoints = (domains: readonly number[], index: number): void => {
    for (const domain of domains) {
      const condition = conditionOf(roomContext, domain);
      const became = confined && condition === 'reserved' ? 'full' : condition;
      if (became === undefined || became === known.get(domain)) continue;
      known.set(domain, became);
      const page = index - range.offset;
      turningPoints.push({ page, domain, became, already: phases.length === 0, rest });
    }
  };

  noteTurningPoints(domainsetOf(domainset).mask, offset);
  const all = layouts.flatMap((layout) =>
    [...phasesOf(layout)].map((phase) => ({ layout, phase })),
  );
  for (const { layout, phase } of all.slice(0, MOST_LISTED)) {
    const taken = pagesIn(layout, phase);
    const { pages, search } = phase;
    const start = phase.offset - range.offset;
    phases.push({ start, pages, placement: taken, accepted: acceptedDomains(phase), search });
    roomContext = withPages(roomContext, byPool(taken, roomContext.hugePages));
    rest = subtractPages(rest, taken);
    noteTurningPoints(domainsOf(taken), phase.offset + pages);
  }
  return {
    revision,
    migrated,
    placement,
    spilled: layouts.reduce((sum, layout) => sum + spilledPages(layout), 0),
    localShare: local === undefined ? undefined : pagesOn(placement, local) / totalPages(placement),
    phases,
    turningPoints: turningPoints.slice(0, MOST_LISTED),
    abridged: Math.max(all.length, turningPoints.length) > MOST_LISTED,
    strip: stripOf(layouts, range),
  };
}

function conditionOf(
  { host, tenant, hugePages }: RoomContext,
  id: number,
): TurningPoint['became'] | undefined {
  const pool = poolOf(id, hugePages);
  const free = freePages(host, pool);
  if (roomOn(host, tenant, pool) > 0) {
    return pool === id && free < (host.domains.get(id)?.minFree ?? 0) ? 'low' : undefined;
  }
  if (roomUnderPoolLimit(tenant, pool) === 0) return 'limit';
  if (free === 0) return 'full';
  return host.holdUps?.some(({ pools }) => pools.includes(pool)) ? 'kept' : 'reserved';
}

function withPages({ host, tenant, hugePages }: RoomContext, change: PoolCounts): RoomContext {
  const after = { quota: tenant.quota, usedByPool: addPages(tenant.usedByPool, change) };
  const forOthers = subtractPages(host.earmarked, unusedReservations(tenant));
  const earmarked = addPages(forOthers, unusedReservations(after));
  const usedByPool = addPages(host.usedByPool, change);
  return { host: { ...host, usedByPool, earmarked }, tenant: after, hugePages };
}

function stripOf(layouts: readonly Layout[], range: PageRange): Stretch[] {
  const slices = Math.min(MOST_SLICES, range.pages);
  const edge = (slice: number): number => Math.floor((range.pages * slice) / slices);
  const extents = layouts.map((layout) => ({ layout, end: endOf(rangeOf(layout)) }));
  return Array.from({ length: slices }, (_, slice) => {
    const [start, pages] = [edge(slice), edge(slice + 1) - edge(slice)];
    const offset = range.offset + start;
    const placement = extents
      .filter(({ layout, end }) => layout.offset < offset + pages && end > offset)
      .reduce((sum, { layout }) => addPages(sum, pagesIn(layout, { offset, pages })), NO_PAGES);
    return { start, pages, placement };
  });
}
