import type { OnTenant } from '../../commands.js';
import { placeRanges } from '../../placement/place.js';
import { isRefusal, present, type Refusal, refuse } from '../../refusal.js';
import { addPages, type PoolCounts, subtractPages, totalPages } from '../../values/page-counts.js';
import { byPool } from '../../values/pool.js';
import type { DecisionContext } from '../decision-context.js';
import type { Move } from '../events.js';
import { moveCursor } from '../evolve/allocations.js';
import { edit } from '../evolve/edit.js';
import { governanceOf, holderOf } from '../governance.js';
import { findRequest, tenantIn } from '../lookup.js';
import { offerTo } from '../patience.js';
import { supplyOf } from '../room.js';
import { type Allocation, heldRanges, type Host, type Tenant } from '../state.js';
import { describeFailedMigration, withReservations } from './advice.js';
import { demandOf } from './demand.js';
import { shortageOf } from './denial.js';
import type { Outcome } from './outcome.js';

export interface Migrate extends OnTenant<'Migrate'> {
  readonly allocation?: string;
}

export function migrate(
  host: Host,
  tenant: Tenant,
  command: Migrate,
  { time }: DecisionContext,
): Outcome {
  const allocations = chosenAllocations(tenant, command.allocation);
  if (isRefusal(allocations)) return allocations;
  if (allocations.length === 0) return [];

  const freed = allocations.map(({ placement }) => placement).reduce(addPages);
  // A migration may reuse the pages that it releases, but none that are kept for a waiter.
  const offered = { ...host, ...offerTo(host, tenant, {}, time) };
  const kept = subtractPages(offered.earmarked, host.earmarked);
  const released = edit(offered, (draft) =>
    draft.changeUse(
      draft.tenant(tenant.name),
      subtractPages,
      allocations.map(poolsHeld).reduce(addPages),
    ),
  );
  let trial = released;
  const moves: Move[] = [];
  for (const allocation of allocations) {
    const moved = placeAgain(trial, tenant.name, allocation);
    if (!moved) {
      // If all share one domainset and page size, report the shortage of the whole migration.
      return new Set(allocations.map((each) => kindOf(tenant, each))).size === 1
        ? noRoom(released, kept, tenant.name, allocation, totalPages(freed))
        : noRoom(trial, kept, tenant.name, allocation);
    }
    moves.push(moved.move);
    trial = moved.host;
  }
  const placement = moves.map((move) => move.placement).reduce(addPages);
  return [{ type: 'PagesMigrated', data: { tenant: tenant.name, freed, placement, moves } }];
}

function chosenAllocations(tenant: Tenant, name: string | undefined): Allocation[] | Refusal {
  if (name === undefined) {
    return [...tenant.allocations.values()].sort((a, b) => a.grantedAt - b.grantedAt);
  }
  const found = findRequest(tenant, name);
  if (isRefusal(found)) return found;
  return 'queuedAt' in found
    ? refuse('EINVAL', `${name} is still queued and holds no pages. Migrate it once it is granted.`)
    : [found];
}

/** The total limit is not checked: a migration leaves the tenant's total as it was. */
function placeAgain(
  start: Host,
  name: string,
  allocation: Allocation,
): { host: Host; move: Move } | undefined {
  const tenant = tenantIn(start, name);
  const governance = governanceOf(tenant, allocation);
  const { domainset, source } = governance;
  const demand = demandOf(start, tenant, allocation, governance);
  const supply = supplyOf(start, tenant, domainset.mask, allocation);
  const placed = placeRanges(demand, heldRanges(allocation), supply);
  if (!placed) return undefined;
  const { layout, cursor } = present(placed.at(-1), 'a held range');
  const layouts = placed.map((each) => each.layout);
  const placement = placed.map((each) => each.placement).reduce(addPages);
  const host = edit(start, (draft) => {
    draft.changeUse(draft.tenant(name), addPages, poolsHeld({ ...allocation, placement }));
    moveCursor(draft.tenant(name), allocation, source, layout, cursor);
  });
  const { placement: freed, hugePages } = allocation;
  return {
    host,
    move: {
      allocation: allocation.allocation,
      hugePages,
      source,
      layouts,
      freed,
      placement,
      cursor,
    },
  };
}

function poolsHeld({ placement, hugePages }: Allocation): PoolCounts {
  return byPool(placement, hugePages);
}

/** Equal for allocations with the same domainset and pools. One with cells is always unique. */
function kindOf(tenant: Tenant, allocation: Allocation): string {
  if (allocation.cells !== undefined) return allocation.allocation;
  const { source, domainset } = governanceOf(tenant, allocation);
  return `${holderOf(source, allocation) ?? source} ${domainset.text} ${allocation.hugePages ?? ''}`;
}

/**
 * The refusal: for the whole migration if `total` is given, else for the allocation that failed.
 * `kept` is the part of `host.earmarked` that is kept for a waiter rather than reserved.
 */
function noRoom(
  host: Host,
  kept: PoolCounts,
  name: string,
  allocation: Allocation,
  total?: number,
): Refusal {
  const tenant = tenantIn(host, name);
  const { domainset, source } = governanceOf(tenant, allocation);
  const pages = total ?? totalPages(allocation.placement);
  const unlimited = { ...tenant, quota: { ...tenant.quota, limit: undefined } };
  const facts = {
    ...allocation,
    ...shortageOf(host, unlimited, { ...allocation, domainset, pages, never: false }),
    // An allocation keeps its page size.
    otherPool: undefined,
    tenant: name,
    pages,
    pageSize: host.pageSize,
    domainset: domainset.text,
    source,
  };
  const stoppedAt = total === undefined ? allocation.allocation : undefined;
  const withCauses = withReservations(
    { ...host, earmarked: subtractPages(host.earmarked, kept) },
    facts,
  );
  return refuse('ENOMEM', describeFailedMigration(host.name, withCauses, stoppedAt));
}
