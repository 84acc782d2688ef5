import type { OnTenant } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { place } from '../../placement/place.js';
import { isRefusal, type Refusal, refuse } from '../../refusal.js';
import { secondsAfter, type Time } from '../../values/time.js';
import { type DecisionContext, formatHas } from '../decision-context.js';
import type { Grant, HostEvent } from '../events.js';
import { governanceOf } from '../governance.js';
import { offerTo } from '../patience.js';
import { largestEverFit, roomUnderLimit, supplyOf } from '../room.js';
import type { Host, Request, Tenant } from '../state.js';
import { demandOf } from './demand.js';
import { deny } from './denial.js';
import { NO_TIME } from './leases.js';
import type { Outcome } from './outcome.js';
import { createIfNew } from './policies.js';
import { type Asking, readRequest } from './request.js';

export interface Allocate extends OnTenant<'Allocate'>, Asking {
  /** M_WAITOK: queue the request if it does not fit now. */
  readonly wait?: boolean;
  /** Seconds that it may stay queued. It implies `wait`. */
  readonly timeout?: number;
}

export function allocate(
  host: Host,
  tenant: Tenant,
  command: Allocate,
  context: DecisionContext,
): Outcome {
  const request = checkAllocate(host, command, context) ?? readRequest(host, tenant, command);
  if (isRefusal(request)) return request;
  // DomainsetCreated goes second, because a command's result is read from its first event.
  const created = createIfNew(host, [request.ownDomainset ?? null]);
  const grant = tryGrant(host, tenant, request, context.time);
  if (grant) return [{ type: 'PagesAllocated', data: grant }, ...created];

  const wait = mayWait(command);
  const { mask } = governanceOf(tenant, request).domainset;
  if (!wait || request.pages > largestEverFit(host, tenant, mask, request)) {
    return [{ type: 'AllocationDenied', data: deny(host, tenant, request, wait, context) }];
  }
  if (tenant.waiters.size >= LIMITS.waitersPerTenant) {
    return refuse(
      'EAGAIN',
      `${tenant.name} already has ${LIMITS.waitersPerTenant} requests waiting on ${host.name}, ` +
        'which is the limit. Cancel some, or try again once some are granted.',
    );
  }
  const queuedTime = formatHas('timedWaiters', context) ? context.time : undefined;
  const expiresAt = expiryAfter(context.time, command.timeout);
  const queued: HostEvent = {
    type: 'AllocationQueued',
    data: { tenant: tenant.name, ...request, queuedTime, expiresAt },
  };
  return [queued, ...created];
}

export function mayWait({ timeout, wait = timeout !== undefined }: Allocate): boolean {
  return wait;
}

/** The one path by which pages are granted, to a new request or to a waiter. */
export function tryGrant(
  host: Host,
  tenant: Tenant,
  request: Request & Pick<Grant, 'queuedAt'>,
  time: Time | undefined,
): Grant | undefined {
  if (request.pages > roomUnderLimit(tenant)) return undefined;
  const governance = governanceOf(tenant, request);
  const offer = offerTo(host, tenant, request, time);
  const supply = supplyOf(offer, tenant, governance.domainset.mask, request);
  const placed = place(demandOf(host, tenant, request, governance), supply);
  const expiresAt = expiryAfter(time, request.ttl);
  return (
    placed && { tenant: tenant.name, ...request, source: governance.source, ...placed, expiresAt }
  );
}

function expiryAfter(time: Time | undefined, seconds: number | undefined): Time | undefined {
  return time === undefined || seconds === undefined ? undefined : secondsAfter(time, seconds);
}

function checkAllocate(
  host: Host,
  { ttl, timeout, wait }: Allocate,
  { time }: DecisionContext,
): Refusal | undefined {
  if (host.settings.draining) {
    return refuse(
      'EBUSY',
      `${host.name} is draining, and takes no new requests. Use another host, or end that with "domainset host resume".`,
    );
  }
  if (timeout !== undefined && wait === false) {
    return refuse('EINVAL', 'timeout: it bounds a wait, and wait is false. Leave one of them out.');
  }
  return (ttl ?? timeout) !== undefined && time === undefined ? NO_TIME : undefined;
}
