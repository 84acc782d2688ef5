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
  return new RunningCounts(counts).add(more, 1).finish();
}

export function subtractPages(counts: PageCounts, fewer: PageCounts): PageCounts {
  return new RunningCounts(counts).add(fewer, -1).finish();
}

/** A private copy of some counts, changed in place. */
export class RunningCounts {
  private readonly counts: Record<number, number>;
  private mayHaveZeros = false;

  constructor(start: PageCounts) {
    // Spreading the frozen NO_PAGES even once would put every later copy on V8's slow path.
    this.counts = start === NO_PAGES ? {} : { ...start };
  }

  /** Listing a change's domains is the slow part, so a caller that adds it twice does that once. */
  add(change: PageCounts, sign: 1 | -1, domains = domainsOf(change)): this {
    for (const domain of domains) {
      const pages = pagesOn(this.counts, domain) + sign * pagesOn(change, domain);
      this.counts[domain] = pages;
      if (pages === 0) this.mayHaveZeros = true;
    }
    return this;
  }

  finish(): PageCounts {
    const { counts } = this;
    return this.mayHaveZeros ? countPages(domainsOf(counts), (id) => pagesOn(counts, id)) : counts;
  }
}

export function samePages(a: PageCounts, b: PageCounts): boolean {
  const domains = domainsOf(a);
  return domains.length === domainsOf(b).length && domains.every((id) => a[id] === b[id]);
}
