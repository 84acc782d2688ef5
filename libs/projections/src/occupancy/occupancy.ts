import { domainsOf, pagesOn } from '@domainset/domain';
import type { TenantView } from '../views/host-view.js';

export interface OccupancyRow {
  readonly host: string;
  readonly tenant: string;
  readonly domain: number;
  readonly pages: number;
  readonly bytes: number;
  /** The domain is outside the tenant's partition. */
  readonly stranded: boolean;
}

export function occupancyOf({
  host,
  tenant,
  pageSize,
  used,
  stranded,
}: TenantView): OccupancyRow[] {
  return domainsOf(used).map((domain) => {
    const pages = pagesOn(used, domain);
    return { host, tenant, domain, pages, bytes: pages * pageSize, stranded: domain in stranded };
  });
}
