import {
  acceptedDomains,
  addPages,
  byPool,
  domainsetOf,
  domainsOf,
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
  roomOn,
  roomUnderPoolLimit,
  type Share,
  subtractPages,
  totalPages,
  unusedReservations,
} from '@domainset/domain';
import type { AllocationLog } from './allocation-log.js';
import type { PlacedPhase, Placing, Stretch, TurningPoint } from './explanation.js';
import { phasesOf, spilledPages } from './spill.js';

const MOST_LISTED = 256;
const MOST_SLICES = 256;

/** What room depends on, at some page of a placing. */
export interface RoomContext {
  readonly host: Offer;
  readonly tenant: Share;
  /** The size of the pages being placed, if they are huge. */
  readonly hugePages?: number;
}

/** A grant, or one allocation's part in a migration. */
export interface Placed {
  readonly revision: number;
  readonly migrated: boolean;
  readonly layouts: readonly Layout[];
  readonly placement: PageCounts;
  /** As its first page found it. */
  readonly ground: RoomContext;
}

export function placedIn({
  opening,
  placed,
  name,
  then,
  tenant,
}: AllocationLog): Placed | undefined {
  const asker = placed?.type === 'PagesAllocated' ? placed.data : {};
  const before = {
    host: offerTo(then, tenant, asker, placed?.time),
    tenant,
    hugePages: opening.data.hugePages,
  };
  if (placed?.type === 'PagesAllocated') {
    const { revision, data } = placed;
    const { layout, placement } = data;
    return { revision, migrated: false, layouts: [layout], placement, ground: before };
  }
  if (placed?.type !== 'PagesMigrated') return undefined;
  // A migration releases everything first, and then places one allocation after another.
  const { moves } = placed.data;
  const turn = moves.findIndex(({ allocation }) => allocation === name.allocation);
  const { layouts, placement } = present(moves[turn], `the move of ${name.allocation}`);
  const changes = moves.map((move, index) => {
    const change = subtractPages(index < turn ? move.placement : NO_PAGES, move.freed);
    return byPool(change, tenant.allocations.get(move.allocation)?.hugePages);
  });
  const ground = withPages(before, changes.reduce(addPages));
  return { revision: placed.revision, migrated: true, layouts, placement, ground };
}

/** With `confined`, other tenants' reservations are not told apart from their use. */
export function tracePlacing(placed: Placed, range: PageRange, confined: boolean): Placing {
  const { revision, migrated, layouts, placement } = placed;
  const { domainset, local, offset } = present(layouts[0], 'a layout');
  const phases: PlacedPhase[] = [];
  const turningPoints: TurningPoint[] = [];
  const known = new Map<number, TurningPoint['became']>();
  let { ground } = placed;
  let rest = placement;

  const watch = (domains: readonly number[], index: number): void => {
    for (const domain of domains) {
      const condition = conditionOf(ground, domain);
      const became = confined && condition === 'reserved' ? 'full' : condition;
      if (became === undefined || became === known.get(domain)) continue;
      known.set(domain, became);
      const page = index - range.offset;
      turningPoints.push({ page, domain, became, already: phases.length === 0, rest });
    }
  };

  watch(domainsetOf(domainset).mask, offset);
  const all = layouts.flatMap((layout) =>
    [...phasesOf(layout)].map((phase) => ({ layout, phase })),
  );
  for (const { layout, phase } of all.slice(0, MOST_LISTED)) {
    const taken = pagesIn(layout, phase);
    const { pages, search } = phase;
    const start = phase.offset - range.offset;
    phases.push({ start, pages, placement: taken, accepted: acceptedDomains(phase), search });
    ground = withPages(ground, byPool(taken, ground.hugePages));
    rest = subtractPages(rest, taken);
    watch(domainsOf(taken), phase.offset + pages);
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
  const extents = layouts.map((layout) => ({
    layout,
    end: layout.phases.reduce((sum, { pages }) => sum + pages, layout.offset),
  }));
  return Array.from({ length: slices }, (_, slice) => {
    const [start, pages] = [edge(slice), edge(slice + 1) - edge(slice)];
    const offset = range.offset + start;
    const placement = extents
      .filter(({ layout, end }) => layout.offset < offset + pages && end > offset)
      .reduce((sum, { layout }) => addPages(sum, pagesIn(layout, { offset, pages })), NO_PAGES);
    return { start, pages, placement };
  });
}
