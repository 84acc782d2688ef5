import {
  type AssignPolicy,
  createDomainset,
  decide,
  type DenialFacts,
  type Domainset,
  domainsetOf,
  domainsWithMemory,
  governanceOf,
  largestEverFit,
  type Offer,
  offerTo,
  orThrow,
  shortageOf,
  type Suggestion,
  withReservations,
} from '@domainset/domain';
import type { AllocationLog } from './allocation-log.js';
import type { HeldUpBy, Shortfall } from './explanation.js';

/** The recorded denial or, for a waiter, the same facts worked out for what it still lacks. */
export function denialFactsOf(allocationLog: AllocationLog): DenialFacts | undefined {
  const { opening, placed, then, tenant } = allocationLog;
  if (opening.type === 'AllocationDenied') return withReservations(then, opening.data);
  if (placed) return undefined;
  const { pages, hugePages, cells } = opening.data;
  const { domainset } = governanceOf(tenant, opening.data);
  return withReservations(then, {
    ...shortageOf(offerFor(allocationLog), tenant, { ...opening.data, domainset, never: false }),
    hugePages,
    cells,
    tenant: tenant.name,
    pages,
    pageSize: then.pageSize,
    domainset: domainset.text,
  });
}

/** The capacity that was last on offer to a request that was never granted. */
export function offerFor({ opening, last, then, tenant, time }: AllocationLog): Offer {
  const asker = { ...opening.data, queuedAt: opening.revision };
  return offerTo(then, tenant, asker, last.type === 'AllocationQueued' ? time : last.time);
}

/** With `only`, no other tenant is named. */
export function shortfallOf(log: AllocationLog, denial: DenialFacts, only?: string): Shortfall {
  const { last, then, tenant } = log;
  const { code, available, pages, suggestion } = denial;
  const neverFits =
    pages > largestEverFit(then, tenant, domainsetOf(denial.domainset).mask, denial);
  const shortfall = { code, available, neverFits, heldUpBy: nameHoldUp(log, denial, only) };
  if (last.type !== 'AllocationQueued') return { ...shortfall, suggestion };
  return { ...shortfall, ...(pages > available && provenRemedy(log, denial)) };
}

function nameHoldUp(
  log: AllocationLog,
  { heldUpBy: revision }: DenialFacts,
  only: string | undefined,
): HeldUpBy | undefined {
  if (revision === undefined) return undefined;
  const found = offerFor(log).holdUps?.find(({ waiter }) => waiter.queuedAt === revision);
  if (!found || found.tenant !== (only ?? found.tenant)) return { revision };
  const { allocation, pages } = found.waiter;
  return { revision, tenant: found.tenant, allocation, pages };
}

/**
 * A wider domainset that would serve a waiter now. Room alone does not show that, since an older
 * waiter under the same domainset may take it first, so each candidate is decided in memory.
 */
function provenRemedy(
  allocationLog: AllocationLog,
  { suggestion }: DenialFacts,
): { suggestion: Suggestion; remedy: AssignPolicy[] } | undefined {
  if (!suggestion) return undefined;
  const { name, then, tenant, time } = allocationLog;
  const narrowest = domainsetOf(suggestion.domainset);
  const candidates = [
    narrowest,
    ...(suggestion.widens ? [] : [widened(narrowest, tenant.domainset.mask)]),
    widened(narrowest, domainsWithMemory(then)),
  ];
  for (const set of new Set(candidates)) {
    const steps = assignmentsFor(allocationLog, set);
    const { state } = decide(then, { type: 'Transact', host: name.host, steps }, { time });
    if (steps.length === 0 || !state.tenants.get(name.tenant)?.allocations.has(name.allocation))
      continue;
    const widens = widened(tenant.domainset, set.mask) !== tenant.domainset;
    return { suggestion: { domainset: set.text, widens }, remedy: steps };
  }
  return undefined;
}

function assignmentsFor({ name, opening, tenant }: AllocationLog, set: Domainset): AssignPolicy[] {
  const assign = { type: 'AssignPolicy', host: name.host, tenant: name.tenant } as const;
  const { source } = governanceOf(tenant, opening.data);
  if (source === 'tenant') return [{ ...assign, domainset: set.text }];
  // Only a new request can change a request's own domainset.
  if (source === 'request') return [];
  const own = { ...assign, [source]: opening.data[source], domainset: set.text };
  const partition = widened(tenant.domainset, set.mask);
  return partition === tenant.domainset ? [own] : [{ ...assign, domainset: partition.text }, own];
}

function widened(set: Domainset, by: readonly number[]): Domainset {
  return orThrow(createDomainset({ ...set, mask: [...set.mask, ...by] }));
}
