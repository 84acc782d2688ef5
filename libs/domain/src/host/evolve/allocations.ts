import type { Layout } from '../../placement/layout.js';
import { present } from '../../refusal.js';
import { addPages, subtractPages } from '../../values/page-counts.js';
import { cutOut, endOf, type PageRange } from '../../values/page-range.js';
import { withClaim, withHole } from '../claims.js';
import type { EventData, Grant, Move, PolicySource } from '../events.js';
import {
  type Allocation,
  type Cursor,
  heldRanges,
  type Host,
  type Piece,
  type Request,
  type Tenant,
} from '../state.js';
import {
  changeObject,
  changeTenant,
  changeThread,
  smallestWaits,
  tenantIn,
  withTenant,
  withWaitsRecounted,
} from './tenants.js';

export function pagesAllocated(host: Host, grant: Grant): Host {
  const { allocation: name, thread, object, color, cpu, offset, pages, layout, placement } = grant;
  const allocation: Allocation = {
    allocation: name,
    thread,
    object,
    color,
    cpu,
    offset,
    pages,
    grantedAt: host.revision,
    placement,
    pieces: [{ layout, held: [{ offset, pages }] }],
  };
  const fresh = grant.queuedAt === undefined;
  const before = tenantIn(host, grant.tenant);
  const cursor = { domainset: layout.domainset, position: grant.cursor };
  const admitted = fresh ? withRequest(before, grant) : withoutWaiter(before, name);
  const after = {
    ...withCursor(admitted, grant, grant.source, cursor),
    used: addPages(before.used, placement),
    allocations: before.allocations.set(name, allocation),
  };
  const used = addPages(host.used, placement);
  return withTenant(fresh ? withObjectFor(host, grant) : host, before, after, used);
}

export function allocationQueued(host: Host, data: EventData['AllocationQueued']): Host {
  const { tenant: name, ...request } = data;
  const waiter = { ...request, queuedAt: host.revision };
  return changeTenant(withObjectFor(host, request), name, (tenant) => ({
    ...withRequest(tenant, request),
    waiters: tenant.waiters.set(request.allocation, waiter),
    smallestWaits: smallestWaits(tenant, [waiter], tenant.smallestWaits),
  }));
}

export function allocationCancelled(host: Host, data: EventData['AllocationCancelled']): Host {
  return changeTenant(host, data.tenant, (tenant) => {
    const waiter = present(tenant.waiters.get(data.allocation), `waiter ${data.allocation}`);
    return changeObject(withoutWaiter(tenant, data.allocation), waiter.object, ({ claims }) => ({
      claims: withHole(claims, [waiter], waiter),
    }));
  });
}

export function pagesFreed(host: Host, data: EventData['PagesFreed']): Host {
  const { allocation: name, freed } = data;
  const before = tenantIn(host, data.tenant);
  const allocation = allocationIn(before, name);
  const allocations = data.ended
    ? before.allocations.delete(name)
    : before.allocations.set(name, {
        ...allocation,
        placement: subtractPages(allocation.placement, freed),
        pieces: piecesWithout(allocation.pieces, data),
      });
  const unclaimed = changeObject(before, allocation.object, ({ claims }) => ({
    claims: withHole(claims, heldRanges(allocation), data),
  }));
  const after = { ...unclaimed, allocations, used: subtractPages(before.used, freed) };
  return withTenant(host, before, after, subtractPages(host.used, freed));
}

export function pagesMigrated(host: Host, data: EventData['PagesMigrated']): Host {
  const before = tenantIn(host, data.tenant);
  const change = subtractPages(data.placement, data.freed);
  const after = { ...data.moves.reduce(withMove, before), used: addPages(before.used, change) };
  return withTenant(host, before, after, addPages(host.used, change));
}

export function piecesWithout(pieces: readonly Piece[], hole: PageRange): Piece[] {
  return pieces
    .map(({ layout, held }) => ({ layout, held: held.flatMap((range) => cutOut(range, hole)) }))
    .filter(({ held }) => held.length > 0);
}

export function withCursor(
  tenant: Tenant,
  request: Request,
  source: PolicySource,
  cursor: Cursor,
): Tenant {
  return source === 'object'
    ? changeObject(tenant, request.object, () => ({ cursor }))
    : changeThread(tenant, request.thread, { cursor });
}

function withMove(tenant: Tenant, move: Move): Tenant {
  const allocation = allocationIn(tenant, move.allocation);
  const pieces = move.layouts.map((layout) => ({ layout, held: [rangeOf(layout)] }));
  const { domainset } = present(move.layouts[0], 'a layout');
  const moved = { ...allocation, placement: move.placement, pieces };
  return {
    ...withCursor(tenant, allocation, move.source, { domainset, position: move.cursor }),
    allocations: tenant.allocations.set(move.allocation, moved),
  };
}

function rangeOf({ offset, phases }: Layout): PageRange {
  return { offset, pages: phases.reduce((sum, phase) => sum + phase.pages, 0) };
}

/** A request claims its range once, whether it is granted or queued first. */
function withRequest(tenant: Tenant, request: Request): Tenant {
  const claimed = changeObject(tenant, request.object, ({ claims, end }) => ({
    claims: withClaim(claims, request),
    end: Math.max(end, endOf(request)),
  }));
  return { ...claimed, requestsMade: tenant.requestsMade + 1 };
}

function withObjectFor(host: Host, request: Request): Host {
  return request.object === undefined ? { ...host, objectsMade: host.objectsMade + 1 } : host;
}

function withoutWaiter(tenant: Tenant, name: string): Tenant {
  return withWaitsRecounted({ ...tenant, waiters: tenant.waiters.delete(name) });
}

function allocationIn(tenant: Tenant, name: string): Allocation {
  return present(tenant.allocations.get(name), `allocation ${name}`);
}
