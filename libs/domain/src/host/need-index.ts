import type { Domainset } from '../domainset/domainset.js';
import { type SortedMap, sortedMap } from '../values/sorted-map.js';
import { compareText } from '../values/text.js';

/** The least free and unreserved memory in a mask that could serve one of a tenant's waiters. */
export interface Need {
  readonly domainset: Domainset;
  readonly hugePages?: number;
  readonly pages: number;
  readonly tenant: string;
}

/** An index of the queue, so that a command visits only the tenants that it may have helped. */
export type Needs = SortedMap<Need, undefined>;

export const NO_NEEDS: Needs = sortedMap(
  (a: Need, b: Need) =>
    compareText(a.domainset.text, b.domainset.text) ||
    (a.hugePages ?? 0) - (b.hugePages ?? 0) ||
    a.pages - b.pages ||
    compareText(a.tenant, b.tenant),
);
