import {
  type Amount,
  type AmountsByDomain,
  type Domain,
  type DomainSpec,
  exactBytes,
  formatIdList,
  type PageCounts,
  type Quota,
} from '@domainset/domain';
import type { HostView } from '@domainset/projections';
import { type DeclaredHost, type DeclaredTenant, poolsBySize } from '@domainset/text';

/** The declaration that a host already meets. Defaults are left out, and amounts are exact. */
export function declareHost({ pageSize, domains, tenants }: HostView): DeclaredHost {
  return {
    pageSize,
    domains: domains.map((domain) => declareDomain(domain, pageSize)),
    tenants: Object.fromEntries(
      tenants.map((each) => [
        each.tenant,
        { domainset: each.domainset, ...declareQuota(each, pageSize) },
      ]),
    ),
  };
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

export function amountsOf(counts: PageCounts, pageSize: number): AmountsByDomain | undefined {
  const entries = Object.entries(counts).map(
    ([id, pages]) => [id, amountOf(pages, pageSize)] as const,
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function amountOf(pages: number, pageSize: number): Amount {
  return exactBytes(BigInt(pages) * BigInt(pageSize));
}
