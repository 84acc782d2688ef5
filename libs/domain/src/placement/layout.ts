import type { Domainset } from '../domainset/domainset.js';
import { domainsetOf } from '../domainset/notation.js';
import { LIMITS } from '../limits.js';
import { orThrow } from '../refusal.js';
import { parseIdList } from '../values/id-list.js';
import { countPages, domainsOf, type PageCounts } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import { type Stripes, sweep } from './sweep.js';
import { at } from './tally.js';

/** A stretch of pages over which the same domains are acceptable. */
export interface Phase {
  readonly pages: number;
  /** The acceptable domains, as a list such as `0-1,3`. */
  readonly domains: string;
  /** 1 while some domain has room and is not low; 2 once only low ones are left. */
  readonly search: 1 | 2;
  /** The cursor before the phase's first page. */
  readonly cursor: number;
}

/** What decides a page's first choice, beside the domainset. */
export interface Affinity {
  /** The domain of the CPU that asked, if there was one. */
  readonly local?: number;
  /** The object's stride in pages and its color. Recorded for interleave only. */
  readonly stride?: number;
  readonly color?: number;
}

/** Where every page of a range went, in a size that does not depend on the number of pages. */
export interface Layout extends Affinity {
  readonly domainset: string;
  /** The index in the object of the first page. */
  readonly offset: number;
  readonly phases: readonly Phase[];
}

export function stripesOf({ policy, mask, prefer }: Domainset, affinity: Affinity): Stripes {
  if (policy === 'interleave') {
    return { stride: affinity.stride ?? 1, first: (affinity.color ?? 0) % mask.length };
  }
  const domain = policy === 'first-touch' ? affinity.local : prefer;
  const position = domain === undefined ? -1 : mask.indexOf(domain);
  return { stride: Infinity, first: position < 0 ? undefined : position };
}

export function acceptedDomains(phase: Phase): number[] {
  return orThrow(parseIdList(phase.domains, LIMITS.domainId));
}

/** Pages per domain in a range of the object's indexes: the difference of two prefixes. */
export function pagesIn(layout: Layout, range: PageRange): PageCounts {
  const set = domainsetOf(layout.domainset);
  const stripes = stripesOf(set, layout);
  let counts = set.mask.map(() => 0);
  let from = layout.offset;
  for (const phase of layout.phases) {
    const start = Math.max(0, range.offset - from);
    const end = Math.min(phase.pages, range.offset + range.pages - from);
    if (start < end) {
      const accepted = new Set(acceptedDomains(phase));
      const budget = set.mask.map((id) => (accepted.has(id) ? Infinity : 0));
      const course = { stripes, budget, search: phase.search };
      const before = sweep(course, from, start, phase.cursor);
      const after = sweep(course, from, end, phase.cursor);
      counts = counts.map(
        (count, position) => count + after.countOf(position) - before.countOf(position),
      );
    }
    from += phase.pages;
  }
  return countPages(set.mask, (_, position) => at(counts, position));
}

/** Undefined if the layout does not cover that index of the object. */
export function domainOfPage(layout: Layout, index: number): number | undefined {
  return domainsOf(pagesIn(layout, { offset: index, pages: 1 }))[0];
}

/** The domain that the policy tried first for a page. Undefined if that is left to the cursor. */
export function firstChoiceOf(layout: Layout, index: number): number | undefined {
  const set = domainsetOf(layout.domainset);
  const { stride, first } = stripesOf(set, layout);
  if (first === undefined) return undefined;
  return set.mask[(first + Math.floor(index / stride)) % set.mask.length];
}
