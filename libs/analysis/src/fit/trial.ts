import {
  type Amount,
  describeDenial,
  domainsetOf,
  type ErrorCode,
  evolve,
  type Grant,
  type Host,
  type HostEvent,
  isRefusal,
  largestFit,
  offerTo,
  outcomeOf,
  tenantIn,
  type Terms,
  type Time,
  withReservations,
} from '@domainset/domain';

export interface Part extends Terms {
  readonly size: Amount;
}

/** Requests from a tenant's main thread, which one host must grant together. */
export interface FitRequest {
  readonly tenant: string;
  readonly parts: readonly Part[];
  readonly time?: Time;
}

/** A grant, and the host that it was decided on. */
export interface TrialGrant {
  readonly before: Host;
  readonly grant: Grant;
}

export interface Refused {
  readonly code: ErrorCode;
  readonly message: string;
  /** The most pages that the refused part could have had. */
  readonly largest: number;
}

/** Decides each part in turn as an Allocate command would, in memory only. */
export function tryOn(host: Host, request: FitRequest): TrialGrant[] | Refused {
  const granted: TrialGrant[] = [];
  for (const [index, part] of request.parts.entries()) {
    const before = hostAfter(host, granted);
    const grant = tryPart(before, request, part);
    if ('layout' in grant) granted.push({ before, grant });
    else if (request.parts.length === 1) return grant;
    else return { ...grant, message: `part ${index + 1}: ${grant.message}` };
  }
  return granted;
}

export function hostAfter(host: Host, granted: readonly TrialGrant[]): Host {
  const last = granted.at(-1);
  return last ? evolve(last.before, { type: 'PagesAllocated', data: last.grant }) : host;
}

/** The most pages that the part could have asked for. */
export function largestOf({ before, grant }: TrialGrant, time: Time | undefined): number {
  const tenant = tenantIn(before, grant.tenant);
  const { mask } = domainsetOf(grant.layout.domainset);
  return largestFit(offerTo(before, tenant, grant, time), tenant, mask, grant);
}

function tryPart(host: Host, { tenant, time }: FitRequest, part: Part): Grant | Refused {
  const outcome = outcomeOf(host, { ...part, type: 'Allocate', host: host.name, tenant }, { time });
  if (isRefusal(outcome)) return { code: outcome.code, message: outcome.message, largest: 0 };
  // A request that does not wait is granted or denied, by its first event.
  const [{ type, data }] = outcome as [HostEvent<'PagesAllocated' | 'AllocationDenied'>];
  if (type === 'PagesAllocated') return data;
  return {
    code: data.code,
    message: describeDenial(host.name, withReservations(host, data)),
    largest: data.available,
  };
}
