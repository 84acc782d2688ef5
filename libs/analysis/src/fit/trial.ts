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
export interface Wish {
  readonly tenant: string;
  readonly parts: readonly Part[];
  readonly time?: Time;
}

/** A grant, and the host that it was decided on. */
export interface Granted {
  readonly before: Host;
  readonly grant: Grant;
}

export interface Refused {
  readonly code: ErrorCode;
  readonly message: string;
  /** The most pages that the refused part could have had. */
  readonly largest: number;
}

/** What Allocate would do with each part in turn, by the domain's own rule. */
export function tryOn(host: Host, wish: Wish): Granted[] | Refused {
  const granted: Granted[] = [];
  for (const [index, part] of wish.parts.entries()) {
    const before = hostAfter(host, granted);
    const grant = tryPart(before, wish, part);
    if ('layout' in grant) granted.push({ before, grant });
    else if (wish.parts.length === 1) return grant;
    else return { ...grant, message: `part ${index + 1}: ${grant.message}` };
  }
  return granted;
}

export function hostAfter(host: Host, granted: readonly Granted[]): Host {
  const last = granted.at(-1);
  return last ? evolve(last.before, { type: 'PagesAllocated', data: last.grant }) : host;
}

/** The most pages that the part could have asked for. */
export function largestOf({ before, grant }: Granted, time: Time | undefined): number {
  const tenant = tenantIn(before, grant.tenant);
  const { mask } = domainsetOf(grant.layout.domainset);
  return largestFit(offerTo(before, tenant, grant, time), tenant, mask, grant);
}

function tryPart(host: Host, { tenant, time }: Wish, part: Part): Grant | Refused {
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
