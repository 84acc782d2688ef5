import type { Layout } from '../../placement/layout.js';
import { present } from '../../refusal.js';
import { subtractPages } from '../../values/page-counts.js';
import { cutOut, endOf, type PageRange } from '../../values/page-range.js';
import { cutHole } from '../claims.js';
import type { EventData, Grant, PolicySource } from '../events.js';
import { smallestWaits } from '../needs.js';
import { type Allocation, type Cursor, heldRanges, type Piece, type Request } from '../state.js';
import type { HostDraft, TenantDraft } from './edit.js';

export function pagesAllocated(draft: HostDraft, grant: Grant): void {
  const { tenant, source, queuedAt, layout, placement, cursor, ...request } = grant;
  const { allocation, offset, pages } = request;
  const owner = draft.tenant(tenant);
  if (queuedAt === undefined) admit(draft, owner, request);
  else leaveQueue(owner, allocation);
  moveCursor(owner, request, source, { domainset: layout.domainset, position: cursor });
  draft.changeUse(owner, placement, 1);
  owner.allocations.set(allocation, {
    ...request,
    grantedAt: draft.host.revision,
    placement,
    pieces: [{ layout, held: [{ offset, pages }] }],
  });
}

export function allocationQueued(draft: HostDraft, data: EventData['AllocationQueued']): void {
  const { tenant: name, ...request } = data;
  const owner = draft.tenant(name);
  const { tenant } = owner;
  const waiter = { ...request, queuedAt: draft.host.revision };
  admit(draft, owner, request);
  tenant.waiters = tenant.waiters.set(request.allocation, waiter);
  tenant.smallestWaits = smallestWaits(tenant, [waiter], tenant.smallestWaits);
}

export function allocationCancelled(
  draft: HostDraft,
  data: EventData['AllocationCancelled'],
): void {
  const owner = draft.tenant(data.tenant);
  const waiter = present(owner.tenant.waiters.get(data.allocation), `waiter ${data.allocation}`);
  leaveQueue(owner, data.allocation);
  if (waiter.object !== undefined) owner.object(waiter.object).claims.delete(waiter.offset);
}

export function pagesFreed(draft: HostDraft, data: EventData['PagesFreed']): void {
  const { allocation: name, freed } = data;
  const owner = draft.tenant(data.tenant);
  const allocation = allocationIn(owner, name);
  draft.changeUse(owner, freed, -1);
  if (allocation.object !== undefined) {
    cutHole(owner.object(allocation.object).claims, heldRanges(allocation), data);
  }
  if (data.ended) {
    owner.allocations.delete(name);
  } else {
    const placement = subtractPages(allocation.placement, freed);
    const pieces = piecesWithout(allocation.pieces, data);
    owner.allocations.set(name, { ...allocation, placement, pieces });
  }
}

export function pagesMigrated(draft: HostDraft, data: EventData['PagesMigrated']): void {
  const owner = draft.tenant(data.tenant);
  draft.changeUse(owner, data.freed, -1);
  draft.changeUse(owner, data.placement, 1);
  for (const { allocation: name, source, layouts, placement, cursor } of data.moves) {
    const allocation = allocationIn(owner, name);
    const pieces = layouts.map((layout) => ({ layout, held: [rangeOf(layout)] }));
    const { domainset } = present(layouts[0], 'a layout');
    moveCursor(owner, allocation, source, { domainset, position: cursor });
    owner.allocations.set(name, { ...allocation, placement, pieces });
  }
}

export function piecesWithout(pieces: readonly Piece[], hole: PageRange): Piece[] {
  return pieces
    .map(({ layout, held }) => ({ layout, held: held.flatMap((range) => cutOut(range, hole)) }))
    .filter(({ held }) => held.length > 0);
}

export function moveCursor(
  owner: TenantDraft,
  request: Request,
  source: PolicySource,
  cursor: Cursor,
): void {
  if (source === 'object') {
    owner.object(present(request.object, 'an object')).cursor = cursor;
    return;
  }
  owner.setThread({ ...owner.thread(request.thread), cursor });
}

function rangeOf({ offset, phases }: Layout): PageRange {
  return { offset, pages: phases.reduce((sum, phase) => sum + phase.pages, 0) };
}

/** A request claims its range once, whether it is granted or queued first. */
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

function leaveQueue(owner: TenantDraft, name: string): void {
  owner.tenant.waiters = owner.tenant.waiters.delete(name);
  owner.mustRecountWaits = true;
}

function allocationIn({ tenant }: TenantDraft, name: string): Allocation {
  return present(tenant.allocations.get(name), `allocation ${name}`);
}
