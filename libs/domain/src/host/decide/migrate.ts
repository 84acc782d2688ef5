import type { Migrate } from '../../commands.js';
import type { Layout } from '../../placement/layout.js';
import { place } from '../../placement/place.js';
import { isRefusal, type Refusal, refuse } from '../../refusal.js';
import {
  addPages,
  NO_PAGES,
  type PageCounts,
  subtractPages,
  totalPages,
} from '../../values/page-counts.js';
import { moveCursor } from '../evolve/allocations.js';
import { edit } from '../evolve/edit.js';
import type { Move } from '../events.js';
import { governanceOf } from '../governance.js';
import { findRequest, tenantIn } from '../lookup.js';
import { supplyOf } from '../room.js';
import { type Allocation, heldRanges, type Host, type Tenant } from '../state.js';
import { describeFailedMigration } from './advice.js';
import { demandOf } from './demand.js';
import { shortageOf } from './denial.js';
import type { Outcome } from './outcome.js';

export function migrate(host: Host, tenant: Tenant, command: Migrate): Outcome {
  const allocations = chosenAllocations(tenant, command.allocation);
  if (isRefusal(allocations)) return allocations;
  if (allocations.length === 0) return [];

  const freed = allocations.map(({ placement }) => placement).reduce(addPages);
  const released = withUse(host, tenant.name, subtractPages(NO_PAGES, freed));
  let trial = released;
  const moves: Move[] = [];
  for (const allocation of allocations) {
    const moved = placeAgain(trial, tenant.name, allocation);
    if (!moved) {
      // Under a single domainset the shortage is that of the whole, and so is the remedy.
      return new Set(allocations.map((each) => policyHolderOf(tenant, each))).size === 1
        ? noRoom(released, tenant.name, allocation, totalPages(freed))
        : noRoom(trial, tenant.name, allocation);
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
  const layouts: Layout[] = [];
  let { cursor } = governance;
  let placement = NO_PAGES;
  let host = start;
  for (const range of heldRanges(allocation)) {
    const supply = supplyOf(host, tenantIn(host, name), domainset.mask);
    const placed = place({ ...demand, ...range, cursor }, supply);
    if (!placed) return undefined;
    layouts.push(placed.layout);
    placement = addPages(placement, placed.placement);
    cursor = placed.cursor;
    host = withUse(host, name, placed.placement);
  }
  const moved = { domainset: domainset.text, position: cursor };
  const freed = allocation.placement;
  return {
    host: edit(host, (draft) => moveCursor(draft.tenant(name), allocation, source, moved)),
    move: { allocation: allocation.allocation, source, layouts, freed, placement, cursor },
  };
}

function withUse(host: Host, name: string, change: PageCounts): Host {
  return edit(host, (draft) => draft.changeUse(draft.tenant(name), change, 1));
}

/** The object, thread or tenant whose domainset governs an allocation. */
function policyHolderOf(tenant: Tenant, allocation: Allocation): string {
  const { source } = governanceOf(tenant, allocation);
  return source === 'tenant' ? source : `${source} ${allocation[source] ?? ''}`;
}

/** With `total`, about the whole migration; without, about the allocation that it stopped at. */
function noRoom(host: Host, name: string, allocation: Allocation, total?: number): Refusal {
  const tenant = tenantIn(host, name);
  const { domainset, source } = governanceOf(tenant, allocation);
  const pages = total ?? totalPages(allocation.placement);
  const unlimited = { ...tenant, quota: { ...tenant.quota, limit: undefined } };
  const facts = {
    ...allocation,
    ...shortageOf(host, unlimited, { domainset, pages, never: false }),
    tenant: name,
    pages,
    pageSize: host.pageSize,
    domainset: domainset.text,
    source,
  };
  const stoppedAt = total === undefined ? allocation.allocation : undefined;
  return refuse('ENOMEM', describeFailedMigration(host.name, facts, stoppedAt));
}
