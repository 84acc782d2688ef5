import type { Allocate } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { place } from '../../placement/place.js';
import { isRefusal, type Refusal, refuse, within } from '../../refusal.js';
import { toPages } from '../../values/amount.js';
import { endOf, type PageRange } from '../../values/page-range.js';
import { claimedPartOf } from '../claims.js';
import type { Grant } from '../events.js';
import { governanceOf } from '../governance.js';
import { findObject, findThread } from '../lookup.js';
import { largestEverFit, roomUnderLimit, supplyOf } from '../room.js';
import { type Host, MAIN_THREAD, type MemoryObject, type Request, type Tenant } from '../state.js';
import { demandOf } from './demand.js';
import { deny } from './denial.js';
import { type Outcome, tooMany } from './outcome.js';
import { checkCpu } from './tenants.js';

export function allocate(host: Host, tenant: Tenant, command: Allocate): Outcome {
  const request = readRequest(host, tenant, command);
  if (isRefusal(request)) return request;
  const grant = tryGrant(host, tenant, request);
  if (grant) return [{ type: 'PagesAllocated', data: grant }];

  const wait = command.wait === true;
  const { mask } = governanceOf(tenant, request).domainset;
  if (!wait || request.pages > largestEverFit(host, tenant, mask)) {
    return [{ type: 'AllocationDenied', data: deny(host, tenant, request, wait) }];
  }
  if (tenant.waiters.size >= LIMITS.waitersPerTenant) {
    return refuse(
      'EAGAIN',
      `${tenant.name} already has ${LIMITS.waitersPerTenant} requests waiting on ${host.name}, ` +
        'which is the limit. Cancel some, or try again once some are granted.',
    );
  }
  return [{ type: 'AllocationQueued', data: { tenant: tenant.name, ...request } }];
}

/** The one path by which pages are granted, to a new request or to a waiter. */
export function tryGrant(host: Host, tenant: Tenant, request: Request): Grant | undefined {
  if (request.pages > roomUnderLimit(tenant)) return undefined;
  const governance = governanceOf(tenant, request);
  const supply = supplyOf(host, tenant, governance.domainset.mask);
  const placed = place(demandOf(host, tenant, request, governance), supply);
  return placed && { tenant: tenant.name, ...request, source: governance.source, ...placed };
}

function readRequest(host: Host, tenant: Tenant, command: Allocate): Request | Refusal {
  const { cpu, allocation = freshName(tenant) } = command;
  const thread = findThread(tenant, command.thread ?? MAIN_THREAD);
  if (isRefusal(thread)) return thread;
  const object = command.object === undefined ? undefined : findObject(tenant, command.object);
  if (isRefusal(object)) return object;
  const range = readRange(host, object, command);
  if (isRefusal(range)) return range;
  return (
    checkCpu(host, cpu) ??
    checkName(tenant, allocation) ?? {
      allocation,
      thread: thread.name,
      object: object?.name,
      color: object ? undefined : host.objectsMade,
      cpu,
      ...range,
    }
  );
}

function readRange(
  { pageSize }: Host,
  object: MemoryObject | undefined,
  command: Allocate,
): PageRange | Refusal {
  const pages = toPages(command.size, pageSize);
  if (isRefusal(pages)) return within('size', pages);
  if (pages === 0) return refuse('EINVAL', 'size: ask for at least one page.');
  const offset =
    command.offset === undefined ? (object?.end ?? 0) : toPages(command.offset, pageSize);
  if (isRefusal(offset)) return within('offset', offset);
  const range = { offset, pages };
  if (endOf(range) > LIMITS.pageIndex) {
    return refuse(
      'E2BIG',
      'The range would end past page 2^52 of its object. Give a lower offset.',
    );
  }
  const clash = object && offset < object.end ? claimedPartOf(object.claims, range) : undefined;
  if (!object || !clash) return range;
  return refuse(
    'EEXIST',
    `Pages ${clash.offset}-${endOf(clash) - 1} of object ${object.name} are already held or ` +
      'queued. Free them first, or leave the offset out to go after them.',
  );
}

function checkName(tenant: Tenant, name: string): Refusal | undefined {
  if (isTaken(tenant, name)) {
    const remedy = 'Free it first, or choose another name.';
    return refuse('EEXIST', `${tenant.name} already has an allocation ${name}. ${remedy}`);
  }
  return tenant.allocations.size + tenant.waiters.size >= LIMITS.allocationsPerTenant
    ? tooMany(tenant.name, LIMITS.allocationsPerTenant, 'allocations')
    : undefined;
}

function freshName(tenant: Tenant): string {
  const name = `a${tenant.requestsMade + 1}`;
  let fresh = name;
  for (let copy = 2; isTaken(tenant, fresh); copy++) fresh = `${name}-${copy}`;
  return fresh;
}

function isTaken(tenant: Tenant, name: string): boolean {
  return tenant.allocations.has(name) || tenant.waiters.has(name);
}
