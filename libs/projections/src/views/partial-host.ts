import {
  domainsById,
  domainsetOf,
  type Host,
  isOverdue,
  LIMITS,
  MAIN_THREAD,
  newTenant,
  type Pool,
  poolOf,
  type Tenant,
  type Time,
  unregisteredHost,
} from '@domainset/domain';
import type { HostView, TenantView } from './host-view.js';

/**
 * Enough of a host, made from its view, to decide a new request from these tenants' main threads
 * without loading it. Undefined if that could depend on its allocations or its queue.
 */
export function partialHostOf(
  view: HostView,
  tenants: ReadonlySet<string>,
  time: Time | undefined,
): Host | undefined {
  const { revision, status, pageSize, fallback, patience, draining, mode } = view;
  const mayAffectDecision = ({ counts: { allocations, waiters } }: TenantView): boolean =>
    (waiters > 0 && patience !== undefined) || allocations + waiters >= LIMITS.allocationsPerTenant;
  if (isOverdue(view.nextExpiry, time) || view.tenants.some(mayAffectDecision)) return undefined;
  const blank = unregisteredHost(view.host);
  return {
    ...blank,
    revision,
    status,
    pageSize,
    domains: domainsById(view.domains),
    settings: { fallback, patience, draining, mode },
    objectsMade: view.nextColor ?? 0,
    ...useOfPools(view),
    tenants: view.tenants
      .filter(({ tenant }) => tenants.has(tenant))
      .reduce((all, each) => all.set(each.tenant, partialTenant(each)), blank.tenants),
  };
}

function partialTenant(view: TenantView): Tenant {
  const { limit, domainLimits, reservations, used, usedByPool, main } = view;
  const blank = newTenant(view.tenant, domainsetOf(view.domainset), 0);
  const domainset = main.domainset === undefined ? undefined : domainsetOf(main.domainset);
  const threads = blank.threads.set(MAIN_THREAD, { ...main, name: MAIN_THREAD, domainset });
  return { ...blank, quota: { limit, domainLimits, reservations }, used, usedByPool, threads };
}

function useOfPools({
  pageSize,
  domains,
}: HostView): Pick<Host, 'usedByPool' | 'earmarked' | 'outside'> {
  const usedByPool: Record<Pool, number> = {};
  const earmarked: Record<Pool, number> = {};
  const outside: Record<Pool, number> = {};
  for (const domain of domains) {
    let ordinary = domain.used;
    for (const { size, ...huge } of domain.hugePages) {
      const [pool, unit] = [poolOf(domain.id, size), size / pageSize];
      usedByPool[pool] = huge.used * unit;
      earmarked[pool] = (huge.earmarked ?? 0) * unit;
      outside[pool] = (huge.outside ?? 0) * unit;
      ordinary -= huge.used * unit;
    }
    usedByPool[domain.id] = ordinary;
    earmarked[domain.id] = domain.earmarked;
    outside[domain.id] = domain.outside ?? 0;
  }
  return { usedByPool, earmarked, outside };
}
