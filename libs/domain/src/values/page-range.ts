/** Consecutive pages of an object, from index `offset`. */
export interface PageRange {
  readonly offset: number;
  readonly pages: number;
}

export function endOf(range: PageRange): number {
  return range.offset + range.pages;
}

export function overlapOf(a: PageRange, b: PageRange): PageRange | undefined {
  const offset = Math.max(a.offset, b.offset);
  const pages = Math.min(endOf(a), endOf(b)) - offset;
  return pages > 0 ? { offset, pages } : undefined;
}

/** What is left of a range once a hole is cut in it: no, one or two ranges. */
export function cutOut(range: PageRange, hole: PageRange): PageRange[] {
  if (!overlapOf(range, hole)) return [range];
  return [
    { offset: range.offset, pages: hole.offset - range.offset },
    { offset: endOf(hole), pages: endOf(range) - endOf(hole) },
  ].filter(({ pages }) => pages > 0);
}
