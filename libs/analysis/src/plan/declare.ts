import {
  type Amount,
  type AmountsByPool,
  DEFAULT_GUARD,
  DEFAULT_SETTINGS,
  type Domain,
  type DomainSpec,
  exactBytes,
  formatIdList,
  guardOf,
  type PoolCounts,
  type Quota,
  type Settings,
  type WorkloadRule,
} from '@domainset/domain';
import type { HostView } from '@domainset/projections';
import { type DeclaredHost, type DeclaredTenant, poolsBySize } from '@domainset/text';

/**
 * Describes a host as a declaration, with exact amounts. A default setting is left out, unless it
 * differs from `today`, in which case applying the declaration has to restore it.
 */
export function declareHost(view: HostView, today: Settings = view): DeclaredHost {
  const { pageSize, domains, tenants, fallback, patience = null, mode } = view;
  const isSet = (name: keyof Settings): boolean =>
    [view, today].some((settings) => settings[name] !== DEFAULT_SETTINGS[name]);
  return {
    pageSize,
    ...(isSet('fallback') && { fallback }),
    ...(isSet('patience') && { patience }),
    ...(isSet('mode') && { mode }),
    ...([view, today].some((each) => guardOf(each) !== DEFAULT_GUARD) && { guard: guardOf(view) }),
    domains: domains.map((domain) => declareDomain(domain, pageSize)),
    tenants: Object.fromEntries(
      tenants.map(({ tenant, domainset, workloads, ...quota }) => [
        tenant,
        {
          domainset,
          ...declareQuota(quota, pageSize),
          ...(workloads && { workloads: workloads.map(declareRule) }),
        },
      ]),
    ),
  };
}

/** Sorts the keys: a store may return them in any order, and dumps go into version control. */
function declareRule({ match, ...rest }: WorkloadRule): WorkloadRule {
  return { match, ...Object.fromEntries(Object.entries(rest).sort()) };
}

export function declareDomain(domain: Domain, pageSize: number): DomainSpec {
  const { id, pages, cpus, minFree, distances, hugePages, systemReserve = 0, devices } = domain;
  return {
    id,
    size: amountOf(pages, pageSize),
    ...(cpus.length > 0 && { cpus: formatIdList(cpus) }),
    ...(minFree > 0 && { minFree: amountOf(minFree, pageSize) }),
    ...(distances && { distances }),
    ...(hugePages?.length && { hugePages: poolsBySize(hugePages) }),
    ...(systemReserve > 0 && { systemReserve: amountOf(systemReserve, pageSize) }),
    ...(devices && { devices }),
  };
}

export function declareQuota(quota: Quota, pageSize: number): Omit<DeclaredTenant, 'domainset'> {
  const domainLimits = amountsOf(quota.domainLimits, pageSize);
  const reservations = amountsOf(quota.reservations, pageSize);
  return {
    ...(quota.limit !== undefined && { limit: amountOf(quota.limit, pageSize) }),
    ...(domainLimits && { domainLimits }),
    ...(reservations && { reservations }),
  };
}

export function amountsOf(counts: PoolCounts, pageSize: number): AmountsByPool | undefined {
  const entries = Object.entries(counts).map(
    ([id, pages]) => [id, amountOf(pages, pageSize)] as const,
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function amountOf(pages: number, pageSize: number): Amount {
  return exactBytes(BigInt(pages) * BigInt(pageSize));
}
