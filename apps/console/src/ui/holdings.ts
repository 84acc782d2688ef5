import type { HostView, TenantView } from '@domainset/application';
import { compareText } from '@domainset/domain';
import { sum } from './numbers.js';

/** A tenant across hosts. Sizes are in bytes, since page sizes differ. */
export interface Holding {
  readonly tenant: string;
  readonly bytes: number;
  readonly partitions: readonly TenantView[];
}

/** Largest first. */
export function holdingsOf(all: readonly TenantView[]): Holding[] {
  const byTenant = new Map<string, TenantView[]>();
  for (const partition of all) {
    const partitions = byTenant.get(partition.tenant) ?? [];
    partitions.push(partition);
    byTenant.set(partition.tenant, partitions);
  }
  return [...byTenant]
    .map(([tenant, partitions]) => ({
      tenant,
      partitions,
      bytes: bytesOf(partitions, ({ pages }) => pages),
    }))
    .sort((a, b) => b.bytes - a.bytes || compareText(a.tenant, b.tenant));
}

export function bytesOf(
  partitions: readonly TenantView[],
  pagesOf: (partition: TenantView) => number,
): number {
  return sum(partitions, (each) => pagesOf(each) * each.pageSize);
}

export function sizeOf({ domains, pageSize }: HostView): number {
  return sum(domains, ({ pages }) => pages) * pageSize;
}

export function usedOf({ domains, pageSize }: HostView): number {
  return sum(domains, ({ used }) => used) * pageSize;
}
