import type { TenantView } from '@domainset/application';
import { ascending, domainsetOf, domainsOf } from '@domainset/domain';
import type { Bounds } from '@domainset/machine';

/**
 * What a tenant's cgroup must allow. The ledger takes nothing away when a partition or a limit
 * shrinks, but the kernel would move pages or kill, so the bounds cover what is still held.
 */
export function boundsOf({ domainset, used, limit, pages, pageSize }: TenantView): Bounds {
  return {
    domains: ascending([...domainsetOf(domainset).mask, ...domainsOf(used)]),
    // systemd ignores a limit of 0.
    bytes: Math.max(limit ?? Infinity, pages, 1) * pageSize,
  };
}
