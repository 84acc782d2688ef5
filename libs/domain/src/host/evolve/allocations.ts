import { type Layout, rangeOf } from '../../placement/layout.js';
import { present } from '../../refusal.js';
import { addPages, subtractPages, totalPages } from '../../values/page-counts.js';
import { cutOut, endOf, type PageRange } from '../../values/page-range.js';
import { byPool } from '../../values/pool.js';
import { cutHole } from '../claims.js';
import type { Adjustment, EventData, Grant, PolicySource, Replacement } from '../events.js';
import { allocationIn, waiterIn } from '../lookup.js';
import { smallestWaits } from '../needs.js';
import {
  type Allocation,
  type Cursor,
  heldRanges,
  type Piece,
  type Request,
  type Waiter,
} from '../state.js';
import type { HostDraft, TenantDraft } from './edit.js';

export function pagesAllocated(draft: HostDraft, grant: Grant): void {
  const { tenant, source, queuedAt, layout, cursor, ...request } = grant;
  const { allocation, offset, pages, placement } = request;
  const owner = draft.tenant(tenant);
  if (queuedAt === undefined) admit(draft, owner, request);
  else leaveQueue(draft, owner, allocation);
  moveCursor(owner, request, source, layout, cursor);
  draft.changeUse(owner, addPages, byPool(placement, request.hugePages));
  const pieces = [{ layout, held: [{ offset, pages }] }];
  replace(draft, owner, undefined, { ...request, grantedAt: draft.host.revision, pieces });
}

export function leaseRenewed(draft: HostDraft, data: EventData['LeaseRenewed']): void {
  const owner = draft.tenant(data.tenant);
  const allocation = allocationIn(owner.tenant, data.allocation);
  replace(draft, owner, allocation, { ...allocation, ttl: data.ttl, expiresAt: data.expiresAt });
}

export function allocationQueued(draft: HostDraft, data: EventData['AllocationQueued']): void {
  const { tenant: name, ...request } = data;
  const owner = draft.tenant(name);
  const { tenant } = owner;
  const waiter = { ...request, queuedAt: draft.host.revision };
  admit(draft, owner, request);
  tenant.waiters = tenant.waiters.set(request.allocation, waiter);
  draft.reindex(owner, undefined, waiter);
  tenant.smallestWaits = smallestWaits(tenant, [waiter], tenant.smallestWaits);
}

export function allocationCancelled(
  draft: HostDraft,
  data: EventData['AllocationCancelled'],
): void {
  const owner = draft.tenant(data.tenant);
  const waiter = leaveQueue(draft, owner, data.allocation);
  if (waiter.object !== undefined) owner.object(waiter.object).claims.delete(waiter.offset);
}

export function pagesFreed(draft: HostDraft, data: EventData['PagesFreed']): void {
  const owner = draft.tenant(data.tenant);
  const allocation = allocationIn(owner.tenant, data.allocation);
  draft.changeUse(owner, subtractPages, byPool(data.freed, allocation.hugePages));
  if (allocation.object !== undefined) {
    cutHole(owner.object(allocation.object).claims, heldRanges(allocation), data);
  }
  if (data.ended) {
    owner.allocations.delete(data.allocation);
    draft.reindex(owner, allocation);
  } else {
    const placement = subtractPages(allocation.placement, data.freed);
    const pieces = piecesWithout(allocation.pieces, data);
    const stayed = allocation.stayed && { stayed: undefined };
    replace(draft, owner, allocation, { ...allocation, placement, pieces, ...stayed });
  }
}

export function pagesMigrated(draft: HostDraft, data: EventData['PagesMigrated']): void {
  const owner = draft.tenant(data.tenant);
  for (const move of data.moves) {
    const allocation = allocationIn(owner.tenant, move.allocation);
    moveCursor(owner, allocation, move.source, present(move.layouts[0], 'a layout'), move.cursor);
    replace(draft, owner, allocation, withReplacement(draft, owner, allocation, move));
  }
}

export function allocationAdjusted(draft: HostDraft, data: Adjustment): void {
  const owner = draft.tenant(data.tenant);
  const allocation = allocationIn(owner.tenant, data.allocation);
  const { pending, stayed, obstacle } = data;
  replace(draft, owner, allocation, {
    ...withReplacement(draft, owner, allocation, data),
    pending,
    stayed,
    obstacle,
    pages: totalPages(data.placement),
    changedAt: draft.host.revision,
  });
}

export function workloadAttached(draft: HostDraft, data: EventData['WorkloadAttached']): void {
  const owner = draft.tenant(data.tenant);
  const allocation = allocationIn(owner.tenant, data.allocation);
  const changes = { instance: data.instance, changedAt: draft.host.revision };
  replace(draft, owner, allocation, { ...allocation, ...changes });
}

/** Charges the difference to the tenant, and gives the allocation as it then is. */
function withReplacement(
  draft: HostDraft,
  owner: TenantDraft,
  allocation: Allocation,
  { layouts, freed, placement, ownDomainset, cells }: Replacement,
): Allocation {
  draft.changeUse(owner, addPages, byPool(subtractPages(placement, freed), allocation.hugePages));
  return {
    ...allocation,
    placement,
    pieces: layouts.map((layout) => ({ layout, held: [rangeOf(layout)] })),
    ...(ownDomainset !== undefined && { ownDomainset }),
    ...(cells !== undefined && { cells }),
    ...(allocation.stayed && { stayed: undefined }),
  };
}

export function piecesWithout(pieces: readonly Piece[], hole: PageRange): Piece[] {
  return pieces
    .map(({ layout, held }) => ({ layout, held: held.flatMap((range) => cutOut(range, hole)) }))
    .filter(({ held }) => held.length > 0);
}

/** A pinned layout did not use the cursor, so it changes neither its position nor its domainset. */
export function moveCursor(
  owner: TenantDraft,
  request: Request,
  source: PolicySource,
  { domainset, pinned }: Layout,
  position: number,
): void {
  if (pinned) return;
  const cursor: Cursor = { domainset, position };
  if (source === 'object') owner.object(present(request.object, 'an object')).cursor = cursor;
  else owner.setThread({ ...owner.thread(request.thread), cursor });
}

/** Counts a new request and claims its range. For a waiter, this happens when it is queued. */
function admit({ host }: HostDraft, owner: TenantDraft, request: Request): void {
  const { offset, pages } = request;
  owner.tenant.requestsMade++;
  if (request.object === undefined) {
    host.objectsMade++;
    return;
  }
  const object = owner.object(request.object);
  object.claims.set(offset, { offset, pages });
  object.end = Math.max(object.end, endOf(request));
}

function leaveQueue(draft: HostDraft, owner: TenantDraft, name: string): Waiter {
  const waiter = waiterIn(owner.tenant, name);
  owner.tenant.waiters = owner.tenant.waiters.delete(name);
  owner.mustRecountWaits = true;
  draft.reindex(owner, waiter);
  return waiter;
}

function replace(
  draft: HostDraft,
  owner: TenantDraft,
  before: Allocation | undefined,
  after: Allocation,
): void {
  owner.allocations.set(after.allocation, after);
  draft.reindex(owner, before, after);
}
