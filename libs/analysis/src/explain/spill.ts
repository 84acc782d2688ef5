import {
  acceptedDomains,
  domainsetOf,
  firstChoiceOf,
  formatIdList,
  type Layout,
  type PageRange,
  pagesIn,
  pagesOn,
  type Phase,
  totalPages,
} from '@domainset/domain';

/** Each phase of a layout, with the object's index of its first page. */
export function* phasesOf(layout: Layout): Generator<Phase & PageRange> {
  let { offset } = layout;
  for (const phase of layout.phases) {
    yield { ...phase, offset };
    offset += phase.pages;
  }
}

/** The pages that missed their policy's first choice. Round-robin has none to miss. */
export function spilledPages(layout: Layout): number {
  if (firstChoiceOf(layout, layout.offset) === undefined) return 0;
  const everywhere = formatIdList(domainsetOf(layout.domainset).mask);
  let spilled = 0;
  for (const phase of phasesOf(layout)) {
    if (phase.domains === everywhere) continue;
    const unhindered = { ...phase, domains: everywhere };
    const wanted = pagesIn({ ...layout, offset: phase.offset, phases: [unhindered] }, phase);
    const met = acceptedDomains(phase).reduce((sum, id) => sum + pagesOn(wanted, id), 0);
    spilled += totalPages(wanted) - met;
  }
  return spilled;
}
