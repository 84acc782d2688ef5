import { createDomainset, DOMAINSET, POLICIES } from '../domainset/domainset.js';
import { orThrow } from '../refusal.js';
import { placePageByPage, Random, throughJson } from '../testing/index.js';
import { addPages, totalPages } from '../values/page-counts.js';
import { domainOfPage, pagesIn } from './layout.js';
import { CHOICES, type Demand, FALLBACKS, type Supply } from './demand.js';
import { place } from './place.js';

function randomCase(random: Random, mostPages: number): [Demand, Supply[]] {
  const ids = Array.from({ length: random.pick([2, 4, 6, 12]) }, (_, id) => id);
  const mask = random.some(ids, 0.75);
  const policy = random.chance(0.5) ? 'interleave' : random.pick(POLICIES);
  const lowShare = random.pick([0, 0.3, 1, 3]);
  const supply = mask.map(() => {
    const room = random.chance(0.2) ? 0 : random.between(1, mostPages);
    const free = room + random.pick([0, 0, random.between(0, 9)]);
    return { room, free, minFree: Math.floor(free * lowShare * random.fraction()) };
  });
  const room = supply.reduce((sum, each) => sum + each.room, 0);
  const demand = {
    domainset: orThrow(createDomainset({ policy, mask, prefer: random.pick(mask) })),
    cursor: random.between(0, mask.length - 1),
    offset: random.pick([0, random.between(0, 999), 2 ** 51 + random.between(0, 999)]),
    pages: Math.max(1, random.chance(0.5) ? room : random.between(1, room + 2)),
    local: random.maybe(0.7, () => random.pick(ids)),
    stride: random.pick([1, 2, 3, 7, random.between(1, 64)]),
    color: random.pick([0, random.between(0, 20), 2 ** 32 - 1]),
  };
  return [demand, supply];
}

/** Adds weights, preferred sets, nearest fallback, huge pages and cells, in any mixture. */
function modernCase(random: Random, mostPages: number): [Demand, Supply[]] {
  const [plain, supply] = randomCase(random, mostPages);
  const { mask } = plain.domainset;
  const keys = [
    { policy: 'prefer', preferred: random.some(mask) },
    {
      policy: 'interleave',
      weights: Object.fromEntries(mask.map((id) => [id, random.between(1, 5)])),
    },
    plain.domainset,
  ] as const;
  const distances = Array.from({ length: 144 }, () => random.pick([12, 20, 32]));
  const unit = random.pick([1, 1, 4]);
  const cells = random.maybe(0.2, () => random.between(1, mask.length));
  const demand = {
    ...plain,
    domainset: orThrow(createDomainset({ ...random.pick(keys), mask })),
    offset: plain.offset - (plain.offset % unit),
    pages: unit * (cells ? Math.ceil(plain.pages / 3) : plain.pages),
    unit,
    cells,
    choose: random.pick(CHOICES),
    fallback: random.pick(FALLBACKS),
    distance: (from: number, to: number) => (from === to ? 10 : distances[12 * from + to]!),
  };
  const huge = supply.map(({ room, free }) => ({
    room: room * unit,
    free: free * unit,
    minFree: 0,
  }));
  return [demand, unit === 1 ? supply : huge];
}

function counted(domains: number[]) {
  const counts: Record<number, number> = {};
  for (const domain of domains) counts[domain] = (counts[domain] ?? 0) + 1;
  return counts;
}

describe('place', () => {
  it.each([8, 60, 1200])(
    'agrees with the page-by-page search on up to %d pages a domain',
    (most) => {
      for (let seed = 0; seed < 1400; seed++) {
        const random = new Random(seed * most);
        const [demand, supply] = (seed < 700 ? randomCase : modernCase)(random, most);
        const domains: number[] = [];
        const expected = placePageByPage(demand, supply, (_, domain) => domains.push(domain));
        const placed = place(demand, supply);
        const actual = placed && { placement: placed.placement, cursor: placed.cursor };
        expect({ seed, ...actual }).toEqual({ seed, ...expected });
        if (!placed) continue;

        const layout = throughJson(placed.layout);
        expect(layout.phases.length).toBeLessThanOrEqual(2 * supply.length);
        const start = random.between(0, demand.pages - 1);
        const pages = random.between(1, demand.pages - start);
        const part = pagesIn(layout, { offset: demand.offset + start, pages });
        expect({ seed, part }).toEqual({
          seed,
          part: counted(domains.slice(start, start + pages)),
        });
        const window = domains.slice(start, start + 20);
        expect(window.map((_, at) => domainOfPage(layout, demand.offset + start + at))).toEqual(
          window,
        );
      }
    },
  );

  it('places 2^42 pages as it places their two halves, and reads them back', () => {
    for (let seed = 0; seed < 600; seed++) {
      const random = new Random(seed);
      const [demand, supply] = (seed < 300 ? randomCase : modernCase)(random, 2 ** 38);
      const whole = place(demand, supply);
      if (!whole || demand.cells || (demand.unit ?? 1) > 1) continue;
      const head = { ...demand, pages: random.between(1, demand.pages - 1) };
      const first = place(head, supply)!;
      const left = supply.map(({ room, free, minFree }, position) => {
        const taken = first.placement[demand.domainset.mask[position]!] ?? 0;
        return { room: room - taken, free: free - taken, minFree };
      });
      const tail = { offset: demand.offset + head.pages, pages: demand.pages - head.pages };
      const second = place({ ...demand, ...tail, cursor: first.cursor }, left)!;
      expect(totalPages(whole.placement)).toBe(demand.pages);
      expect(addPages(first.placement, second.placement)).toEqual(whole.placement);
      expect(second.cursor).toBe(whole.cursor);
      expect(pagesIn(whole.layout, tail)).toEqual(second.placement);
    }
  });

  it('gives a domain one more page at exactly its watermark, then turns to it last', () => {
    const demand = { domainset: DOMAINSET.PREF(0, [0, 1]), cursor: 0, offset: 0, pages: 7 };
    const supply = [
      { room: 5, free: 5, minFree: 4 },
      { room: 3, free: 3, minFree: 0 },
    ];
    expect(place(demand, supply)?.layout.phases).toEqual([
      { pages: 2, domains: '0-1', search: 1, cursor: 0 },
      { pages: 3, domains: '1', search: 1, cursor: 0 },
      { pages: 2, domains: '0', search: 2, cursor: 0 },
    ]);
  });
});
