import { pagesOn, type Picture, type Pool, type PoolCounts } from '@domainset/domain';
import { heldIn } from './holdings.js';

interface Promises {
  readonly pageSize: number;
  readonly tenants: Iterable<
    readonly [
      string,
      { readonly usedByPool: PoolCounts; readonly quota: { readonly reservations: PoolCounts } },
    ]
  >;
}

/** What tenants were granted or have reserved in a pool, and do not hold yet. `taker` may use its own reservation. */
export function promisedBytes(
  { pageSize, tenants }: Promises,
  { workloads }: Picture,
  pool: Pool,
  taker?: string,
): number {
  const held = new Map<string | undefined, number>();
  for (const each of workloads)
    held.set(each.tenant, (held.get(each.tenant) ?? 0) + heldIn(each, (it) => it === pool));
  let promised = 0;
  for (const [name, { usedByPool, quota }] of tenants) {
    const pages = Math.max(
      pagesOn(usedByPool, pool),
      name === taker ? 0 : pagesOn(quota.reservations, pool),
    );
    promised += Math.max(0, pages * pageSize - (held.get(name) ?? 0));
  }
  return promised;
}
