/** Pages by domain id. Zeros are left out, except in limits, where zero means "none allowed". */
export type PageCounts = Readonly<Record<number, number>>;

/** A domain's ordinary pool is known by the domain's id, and a huge one as `0/1GiB`. */
export type Pool = number | `${number}/${string}`;

/** Pages by pool. They are the host's pages, even in a huge pool. */
export type PoolCounts = Readonly<Record<Pool, number>>;

export const NO_PAGES: PoolCounts = {};

export function pagesOn(counts: PoolCounts, pool: Pool): number {
  return counts[pool] ?? 0;
}

/** The pools that appear: ordinary ones in ascending order, then huge ones. */
export function poolsOf(counts: PoolCounts): Pool[] {
  return Object.keys(counts).map((key) => (key.includes('/') ? (key as Pool) : Number(key)));
}

/** The domains that appear, in ascending order. Of counts by pool, it gives the ordinary pools. */
export function domainsOf(counts: PageCounts): number[] {
  return poolsOf(counts).filter((pool) => typeof pool === 'number');
}

export function totalPages(counts: PoolCounts): number {
  return Object.values(counts).reduce((sum, pages) => sum + pages, 0);
}

export function countPages<Key extends Pool>(
  pools: readonly Key[],
  pagesFor: (pool: Key, index: number) => number,
): PoolCounts {
  const counts: Record<Pool, number> = {};
  pools.forEach((pool: Pool, index) => {
    const pages = pagesFor(pool as Key, index);
    if (pages !== 0) counts[pool] = pages;
  });
  return counts;
}

export function withoutZeros(counts: PoolCounts): PoolCounts {
  return countPages(poolsOf(counts), (pool) => pagesOn(counts, pool));
}

export function addPages(counts: PoolCounts, more: PoolCounts): PoolCounts {
  return combine(counts, more, 1);
}

export function subtractPages(counts: PoolCounts, fewer: PoolCounts): PoolCounts {
  return combine(counts, fewer, -1);
}

/** By how much each count exceeds the other's. */
export function beyond(counts: PoolCounts, other: PoolCounts): PoolCounts {
  return countPages(poolsOf(counts), (pool) =>
    Math.max(0, pagesOn(counts, pool) - pagesOn(other, pool)),
  );
}

/** The counts as a command gives them. */
export function amountsOf(counts: PoolCounts): Record<string, string> {
  return Object.fromEntries(poolsOf(counts).map((pool) => [pool, `${pagesOn(counts, pool)}pages`]));
}

export function atMost(counts: PoolCounts, most: PoolCounts): PoolCounts {
  return subtractPages(counts, beyond(counts, most));
}

export function atLeast(counts: PoolCounts, least: PoolCounts): PoolCounts {
  return addPages(counts, beyond(least, counts));
}

function combine(counts: PoolCounts, change: PoolCounts, sign: 1 | -1): PoolCounts {
  const sum = { ...counts };
  for (const pool of poolsOf(change)) sum[pool] = pagesOn(sum, pool) + sign * pagesOn(change, pool);
  return Object.values(sum).includes(0) ? withoutZeros(sum) : sum;
}

export function samePages(a: PoolCounts, b: PoolCounts): boolean {
  const pools = poolsOf(a);
  return pools.length === poolsOf(b).length && pools.every((pool) => a[pool] === b[pool]);
}
