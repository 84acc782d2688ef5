/** Pages by domain id. Zeros are left out, except in limits, where zero means "none allowed". */
export type PageCounts = Readonly<Record<number, number>>;

export const NO_PAGES: PageCounts = Object.freeze({});

export function pagesOn(counts: PageCounts, domain: number): number {
  return counts[domain] ?? 0;
}

/** The domains that appear, in ascending order. */
export function domainsOf(counts: PageCounts): number[] {
  return Object.keys(counts).map(Number);
}

export function totalPages(counts: PageCounts): number {
  return Object.values(counts).reduce((sum, pages) => sum + pages, 0);
}

export function countPages(
  domains: readonly number[],
  pagesFor: (domain: number, index: number) => number,
): PageCounts {
  const counts: Record<number, number> = {};
  domains.forEach((domain, index) => {
    const pages = pagesFor(domain, index);
    if (pages !== 0) counts[domain] = pages;
  });
  return counts;
}

export function addPages(counts: PageCounts, more: PageCounts): PageCounts {
  return combine(counts, more, 1);
}

export function subtractPages(counts: PageCounts, fewer: PageCounts): PageCounts {
  return combine(counts, fewer, -1);
}

function combine(counts: PageCounts, change: PageCounts, sign: 1 | -1): PageCounts {
  const sum = copyOfCounts(counts);
  addInPlace(sum, change, sign);
  return withoutZeros(sum);
}

/** Spreading the frozen NO_PAGES even once would put every later copy on V8's slow path. */
export function copyOfCounts(counts: PageCounts): Record<number, number> {
  return counts === NO_PAGES ? {} : { ...counts };
}

/** May leave zeros behind. */
export function addInPlace(sum: Record<number, number>, change: PageCounts, sign: 1 | -1): void {
  for (const key of Object.keys(change)) {
    const domain = Number(key);
    sum[domain] = pagesOn(sum, domain) + sign * pagesOn(change, domain);
  }
}

export function withoutZeros(counts: PageCounts): PageCounts {
  return Object.values(counts).includes(0)
    ? countPages(domainsOf(counts), (domain) => pagesOn(counts, domain))
    : counts;
}

export function samePages(a: PageCounts, b: PageCounts): boolean {
  const domains = domainsOf(a);
  return domains.length === domainsOf(b).length && domains.every((id) => a[id] === b[id]);
}
