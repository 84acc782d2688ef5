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
  const sum: Record<number, number> = { ...counts };
  let emptied = false;
  for (const domain of domainsOf(change)) {
    sum[domain] = pagesOn(counts, domain) + sign * pagesOn(change, domain);
    emptied ||= sum[domain] === 0;
  }
  return emptied ? countPages(domainsOf(sum), (domain) => pagesOn(sum, domain)) : sum;
}

export function samePages(a: PageCounts, b: PageCounts): boolean {
  const domains = domainsOf(a);
  return domains.length === domainsOf(b).length && domains.every((id) => a[id] === b[id]);
}
