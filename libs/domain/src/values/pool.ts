import { LIMITS } from '../limits.js';
import { isRefusal, orThrow, type Refusal, refuse } from '../refusal.js';
import { type Amount, exactBytes, formatBytes, toPages } from './amount.js';
import { type PageCounts, pagesOn, type Pool, type PoolCounts, poolsOf } from './page-counts.js';
import { isPageSize } from './page-size.js';
import { quote } from './text.js';

/** A domain's pool of pages of so many bytes, or with no size its ordinary pool. */
export function poolOf(domain: number, hugePages?: number): Pool {
  return hugePages === undefined ? domain : `${domain}/${exactBytes(hugePages)}`;
}

export function domainOfPool(pool: Pool): number {
  return typeof pool === 'number' ? pool : Number.parseInt(pool, 10);
}

/** In bytes. Undefined for an ordinary pool. */
export function hugePageSizeOf(pool: Pool): number | undefined {
  return typeof pool === 'number' ? undefined : orThrow(toPages(pool.split('/')[1] ?? '', 1));
}

/** `domain 0`, or `domain 0's 1 GiB pages`, for messages. */
export function namePool(pool: Pool): string {
  const size = hugePageSizeOf(pool);
  return `domain ${domainOfPool(pool)}${size === undefined ? '' : `'s ${formatBytes(size)} pages`}`;
}

/** Reads `2MiB` or `1g` into bytes, and the `hugepages-2Mi` of Kubernetes and of sysfs. */
export function parseHugePageSize(text: Amount): number | Refusal {
  const size = text.replace(/^\s*hugepages-/i, '');
  const bytes = toPages(size, 1);
  if (!isRefusal(bytes) && isPageSize(bytes) && !/page/i.test(size)) return bytes;
  return refuse(
    'EINVAL',
    `${quote(text)} is not a page size. Give a power of two with its unit, such as 2MiB or 1GiB.`,
  );
}

/** Reads how many pages a pool has: a count, or an amount such as the `4Gi` that Kubernetes shows. */
export function parsePoolCount(text: string, pageSize: number): number | Refusal {
  const count = /^\s*\d{1,15}\s*$/.test(text) ? Number(text) : toPages(text, pageSize);
  if (!isRefusal(count)) return count;
  return refuse(
    'EINVAL',
    `${quote(text)} is not a count of huge pages. Give one such as 1024, or an amount such as 2GiB.`,
  );
}

/** Reads `0` or `0/1g` into the one spelling of that pool. */
export function parsePool(text: string): Pool | Refusal {
  const [, id, size] = /^\s*(\d{1,9})\s*(?:\/(.*))?$/.exec(text) ?? [];
  if (id === undefined || Number(id) > LIMITS.domainId) {
    return refuse(
      'EINVAL',
      `${quote(text)} is not a pool. Give a domain from 0 to ${LIMITS.domainId}, or a domain ` +
        'and a huge page size, as in 0/1GiB.',
    );
  }
  const bytes = size === undefined ? undefined : parseHugePageSize(size);
  return isRefusal(bytes) ? bytes : poolOf(Number(id), bytes);
}

/** The pools that a placement of pages of one size draws on. */
export function byPool(placement: PageCounts, hugePages: number | undefined): PoolCounts {
  if (hugePages === undefined) return placement;
  return regroup(placement, (pool) => poolOf(domainOfPool(pool), hugePages));
}

/** Adds up each domain's pools. */
export function byDomain(counts: PoolCounts): PageCounts {
  return regroup(counts, domainOfPool);
}

function regroup(counts: PoolCounts, groupOf: (pool: Pool) => Pool): PoolCounts {
  const sums: Record<Pool, number> = {};
  for (const pool of poolsOf(counts)) {
    const group = groupOf(pool);
    sums[group] = pagesOn(sums, group) + pagesOn(counts, pool);
  }
  return sums;
}
