import type { Domainset } from '../domainset/domainset.js';
import { domainsetOf } from '../domainset/notation.js';
import { LIMITS } from '../limits.js';
import { orThrow, present } from '../refusal.js';
import { parseIdList } from '../values/id-list.js';
import { countPages, domainsOf, type PageCounts } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import { runAt, type Stripes } from './stripes.js';
import { type PhasePlan, sweep } from './sweep.js';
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
  /** For each first choice that is not acceptable, its substitute, unless the cursor picked one. */
  readonly detours?: Readonly<Record<number, number>>;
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
  /** The pages in one huge page. Each huge page was placed as an ordinary one would be. */
  readonly unit?: number;
  /** Of several preferred domains, the first choice. */
  readonly nearest?: number;
  /** No policy was followed: each phase is a cell, or adopted memory, on its one domain. */
  readonly pinned?: true;
  readonly phases: readonly Phase[];
}

/** All that a layout holds besides its phases. */
export type LayoutHeader = Omit<Layout, 'phases'>;

/** Strides count the pages that were placed, which are huge pages if there is a `unit`. */
export function stripesOf(
  { policy, mask, prefer, weights }: Domainset,
  header: LayoutHeader,
): Stripes {
  const { stride = 1, color = 0, unit = 1, local, nearest = prefer, pinned } = header;
  if (pinned) return { stride: Infinity, first: undefined };
  if (policy === 'interleave') {
    let turns = 0;
    const ends = weights && mask.map((id) => (turns += weights[id] ?? 1));
    return { stride: Math.ceil(stride / unit), first: color % (ends ? turns : mask.length), ends };
  }
  const domain = policy === 'first-touch' ? local : nearest;
  const position = domain === undefined ? -1 : mask.indexOf(domain);
  return { stride: Infinity, first: position < 0 ? undefined : position };
}

export function rangeOf({ offset, phases }: Layout): PageRange {
  return { offset, pages: phases.reduce((sum, phase) => sum + phase.pages, 0) };
}

export function acceptedDomains(phase: Phase): number[] {
  return orThrow(parseIdList(phase.domains, LIMITS.domainId));
}

/** A phase's detours, with domain ids converted to positions in the mask. */
export function detoursOf(
  mask: readonly number[],
  { detours }: Pick<Phase, 'detours'>,
): PhasePlan['detours'] {
  if (!detours) return undefined;
  const positions = new Map(mask.map((id, position) => [id, position]));
  const positionOf = (id: number): number => present(positions.get(id), `domain ${id}`);
  return new Map(
    Object.entries(detours).map(([from, to]) => [positionOf(Number(from)), positionOf(to)]),
  );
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
      const plan = { stripes, budget, search: phase.search, detours: detoursOf(set.mask, phase) };
      const origin = { from, cursor: phase.cursor, unit: layout.unit ?? 1 };
      const [before, after] = [prefix(plan, origin, start), prefix(plan, origin, end)];
      counts = counts.map((count, position) => count + after(position) - before(position));
    }
    from += phase.pages;
  }
  return countPages(set.mask, (_, position) => at(counts, position));
}

/** How many of a phase's first pages lie at each position. They may end inside a huge page. */
function prefix(
  plan: PhasePlan,
  { from, cursor, unit }: { from: number; cursor: number; unit: number },
  pages: number,
): (position: number) => number {
  const rest = pages % unit;
  const whole = sweep(plan, from / unit, (pages - rest) / unit, cursor);
  const begun = rest === 0 ? whole : sweep(plan, from / unit, whole.pages + 1, cursor);
  return (position) => whole.countOf(position) * (unit - rest) + begun.countOf(position) * rest;
}

/** Undefined if the layout does not cover that index of the object. */
export function domainOfPage(layout: Layout, index: number): number | undefined {
  return domainsOf(pagesIn(layout, { offset: index, pages: 1 }))[0];
}

/** The domain that the policy tried first for a page. Undefined if it named none. */
export function firstChoiceOf(layout: Layout, index: number): number | undefined {
  const set = domainsetOf(layout.domainset);
  const placed = Math.floor(index / (layout.unit ?? 1));
  const { choice } = runAt(stripesOf(set, layout), set.mask.length, placed);
  return choice === undefined ? undefined : set.mask[choice];
}
