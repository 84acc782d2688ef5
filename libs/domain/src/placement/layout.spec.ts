import { domainOfPage, firstChoiceOf, type Layout, pagesIn, type Phase } from './layout.js';

const phase = (pages: number, domains: string, search: 1 | 2, cursor: number): Phase => ({
  pages,
  domains,
  search,
  cursor,
});

// Logs hold layouts like these. If a reading here has to change, stored history changes with it.
describe('a stored layout', () => {
  it.each<[string, Layout]>([
    [
      '250250505',
      {
        domainset: 'round-robin:0,2,5',
        offset: 0,
        phases: [phase(6, '0,2,5', 1, 1), phase(3, '0,5', 1, 1)],
      },
    ],
    [
      '1112020',
      {
        domainset: 'first-touch:0-2',
        offset: 9,
        local: 1,
        phases: [phase(3, '0-2', 1, 2), phase(4, '0,2', 1, 2)],
      },
    ],
    [
      '1010',
      { domainset: 'first-touch:0-1', offset: 0, local: 2, phases: [phase(4, '0-1', 1, 1)] },
    ],
    [
      '22010',
      {
        domainset: 'prefer:2/0-2',
        offset: 0,
        local: 0,
        phases: [phase(2, '0-2', 1, 0), phase(3, '0-1', 1, 0)],
      },
    ],
    [
      '2001122',
      {
        domainset: 'interleave:0-2',
        offset: 3,
        stride: 2,
        color: 4,
        phases: [phase(7, '0-2', 1, 0)],
      },
    ],
    [
      '002002',
      {
        domainset: 'interleave:0-2',
        offset: 0,
        stride: 1,
        color: 0,
        phases: [phase(3, '0,2', 1, 0), phase(3, '0,2', 1, 0)],
      },
    ],
    // These two differ only in the search: a failed first one steps the cursor back.
    [
      '002022002',
      {
        domainset: 'interleave:0-2',
        offset: 0,
        stride: 1,
        color: 0,
        phases: [phase(9, '0,2', 1, 0)],
      },
    ],
    [
      '002002002',
      {
        domainset: 'interleave:0-2',
        offset: 0,
        stride: 1,
        color: 0,
        phases: [phase(9, '0,2', 2, 0)],
      },
    ],
  ])('reads as the domains %s', (domains, layout) => {
    const read = [...domains].map((_, at) => domainOfPage(layout, layout.offset + at));
    expect(read.join('')).toBe(domains);
    expect(domainOfPage(layout, layout.offset - 1)).toBeUndefined();
    expect(domainOfPage(layout, layout.offset + domains.length)).toBeUndefined();
  });

  it('reads any range of a huge one', () => {
    const phases = [phase(3 * 2 ** 40, '0,2', 1, 0), phase(3 * 2 ** 38, '0,2', 2, 0)];
    const layout = { domainset: 'interleave:0-2', offset: 0, stride: 1, color: 0, phases };
    expect(pagesIn(layout, { offset: 0, pages: 3 * 2 ** 40 })).toEqual({
      0: 3 * 2 ** 39,
      2: 3 * 2 ** 39,
    });
    expect(pagesIn(layout, { offset: 3 * 2 ** 40, pages: 2 ** 42 })).toEqual({
      0: 2 ** 39,
      2: 2 ** 38,
    });
  });

  it('tells the first choice of a page', () => {
    const base = { offset: 0, phases: [] };
    expect(firstChoiceOf({ ...base, domainset: 'interleave:0,2,5', stride: 4, color: 1 }, 7)).toBe(
      5,
    );
    expect(firstChoiceOf({ ...base, domainset: 'prefer:2/0-2', local: 0 }, 7)).toBe(2);
    expect(firstChoiceOf({ ...base, domainset: 'first-touch:0-2', local: 1 }, 7)).toBe(1);
    expect(firstChoiceOf({ ...base, domainset: 'round-robin:0-2', local: 1 }, 7)).toBeUndefined();
  });
});
