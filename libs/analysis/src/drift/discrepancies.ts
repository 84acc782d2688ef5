import {
  countPages,
  domainsetOf,
  domainsOf,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  totalPages,
} from '@domainset/domain';

/** Less than this is the noise of stacks, huge pages and the kernel's batched counters. */
export const DEFAULT_TOLERANCE = '16MiB';

/** Linux places pages by its own rules, so this share of a grant may lie elsewhere in the mask. */
const PLACEMENT_SLACK = 0.05;

/** What the ledger holds for a tenant. */
export interface Holding {
  readonly domainset: string;
  readonly used: PageCounts;
}

export interface Discrepancy {
  readonly kind: 'outside-mask' | 'over-grant' | 'wrong-domain';
  /** How much is in excess. */
  readonly pages: number;
  /** Where the excess lies. Absent for `over-grant`, which is about the total. */
  readonly domains?: PageCounts;
}

/**
 * How a tenant's real use differs from the ledger. `holding` is undefined for an unknown tenant.
 * Using less than a grant is no fault, and nor are stranded pages, which the ledger knows of.
 */
export function discrepanciesOf(
  observed: PageCounts,
  holding: Holding | undefined,
  tolerance: number,
): Discrepancy[] {
  const granted = holding?.used ?? NO_PAGES;
  const over = totalPages(observed) - totalPages(granted);
  const overGrant: Discrepancy[] = over > tolerance ? [{ kind: 'over-grant', pages: over }] : [];
  if (!holding) return overGrant;

  const excessOn = (kind: Discrepancy['kind'], ids: number[], slack: number): Discrepancy[] => {
    const domains = countPages(ids, (id) =>
      Math.max(0, pagesOn(observed, id) - pagesOn(granted, id)),
    );
    const pages = totalPages(domains);
    return pages > slack ? [{ kind, pages, domains }] : [];
  };
  const { mask } = domainsetOf(holding.domainset);
  const inside = domainsOf(observed).filter((id) => mask.includes(id));
  const outside = domainsOf(observed).filter((id) => !mask.includes(id));
  const slack = Math.max(tolerance, totalPages(granted) * PLACEMENT_SLACK);
  return [
    ...excessOn('outside-mask', outside, tolerance),
    // Use over the total grant is also over on some domain, so report only the first of the two.
    ...(overGrant.length > 0 ? overGrant : excessOn('wrong-domain', inside, slack)),
  ];
}
