import type { Domainset } from '../domainset/domainset.js';
import type { PageCounts } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import type { Affinity, Layout } from './layout.js';

/** Where pages go when the first choice has no room: as in FreeBSD, or as in Linux. */
export const FALLBACKS = ['round-robin', 'nearest'] as const;
/** Which domains take cells: those with most room, or those with least that still fit. */
export const CHOICES = ['spread', 'pack'] as const;

export type Fallback = (typeof FALLBACKS)[number];
export type Choice = (typeof CHOICES)[number];
export type Distance = (from: number, to: number) => number;

/** ACPI's usual figures, for a host that gives no distances. */
export const USUAL_DISTANCE: Distance = (from, to) => (from === to ? 10 : 20);

/** What one domain offers one tenant. */
export interface Supply {
  readonly room: number;
  readonly free: number;
  readonly minFree: number;
}

export interface Demand extends PageRange, Affinity {
  readonly domainset: Domainset;
  readonly cursor: number;
  /** The pages in one huge page. The range and each domain's room are whole multiples of it. */
  readonly unit?: number;
  readonly cells?: number;
  readonly choose?: Choice;
  readonly fallback?: Fallback;
  readonly distance?: Distance;
}

export interface Placed {
  readonly layout: Layout;
  readonly placement: PageCounts;
  /** The cursor after the last page. */
  readonly cursor: number;
}
