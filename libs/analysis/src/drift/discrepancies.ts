import {
  countPages,
  domainsOf,
  domainsetOf,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  totalPages,
} from '@domainset/domain';

/** Less than this is the noise of stacks, huge pages and the kernel's batched counters. */
export const DEFAULT_TOLERANCE = '16MiB';

/** Linux deals out pages by its own rules, so within a mask it may stray by this share of a grant. */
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
 * How a tenant's real use departs from the ledger, which holds nothing for a tenant that it does
 * not know. Using less is never a fault, and stranded pages are where the ledger says they are.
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
    // Use above the total must lie on some domain, which would say the same thing twice.
    ...(overGrant.length > 0 ? overGrant : excessOn('wrong-domain', inside, slack)),
  ];
}
