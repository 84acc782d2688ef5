// The commands that replace something start from what the host has now.
import type { DomainView, HostView } from '@domainset/application';
import {
  type CommandType,
  type DomainSpec,
  exactBytes,
  formatIdList,
  type PoolCounts,
} from '@domainset/domain';
import { type Values, valuesOf } from './values.js';

type Reader = (view: HostView, tenant: string) => object;

const READERS: Partial<Record<CommandType, Reader>> = {
  ConfigureHost: ({ fallback, patience, draining, mode, guard }) => ({
    fallback,
    patience,
    draining,
    mode,
    guard,
  }),
  UpdateTopology: ({ domains, pageSize }) => ({
    domains: domains.map((domain) => specOf(domain, pageSize)),
  }),
  SetQuota({ tenants, pageSize }, name) {
    const { limit, domainLimits, reservations } = tenants.find((it) => it.tenant === name) ?? {};
    const amounts = (counts: PoolCounts = {}): object =>
      Object.fromEntries(
        Object.entries(counts).map(([pool, pages]) => [pool, amountOf(pages, pageSize)]),
      );
    return {
      limit: limit === undefined ? undefined : amountOf(limit, pageSize),
      domainLimits: amounts(domainLimits),
      reservations: amounts(reservations),
    };
  },
  AssignWorkloads: ({ tenants }, name) => ({
    rules: tenants.find(({ tenant }) => tenant === name)?.workloads,
  }),
};

export function startsFromHost(type: CommandType): boolean {
  return type in READERS;
}

export function currentValues(type: CommandType, view?: HostView, tenant = ''): Values {
  return valuesOf((view && READERS[type]?.(view, tenant)) ?? {});
}

function specOf(domain: DomainView, pageSize: number): DomainSpec {
  const { id, pages, cpus, minFree, distances, hugePages, systemReserve, devices } = domain;
  return {
    id,
    size: amountOf(pages, pageSize),
    cpus: formatIdList(cpus),
    minFree: minFree ? amountOf(minFree, pageSize) : undefined,
    distances,
    hugePages: Object.fromEntries(hugePages.map(({ size, count }) => [exactBytes(size), count])),
    systemReserve: systemReserve ? amountOf(systemReserve, pageSize) : undefined,
    devices,
  };
}

function amountOf(pages: number, pageSize: number): string {
  return exactBytes(BigInt(pages) * BigInt(pageSize));
}
