import { deepStrictEqual, strictEqual } from 'node:assert';
import {
  createDomainset,
  type Demand,
  domainsetOf,
  orThrow,
  place,
  POLICIES,
  type Policy,
  present,
  type Supply,
} from '@domainset/domain';
import { placePageByPage } from '../../libs/domain/src/testing/reference-allocator.js';
import { seconds, secondsPerCall } from '../support/measure.js';
import { duration, type Finding } from '../support/report.js';

const GIB = 2 ** 18;
const TIB = 2 ** 28;

/** Unequal domains with watermarks. The request takes 99% of them, so each turns low, and most fill. */
function underPressure(policy: Policy, pages: number, domains: number): [Demand, Supply[]] {
  const mask = Array.from({ length: domains }, (_, id) => id);
  const weights = mask.map((id) => 10 + ((id * 7) % 11) + id / domains);
  const total = weights.reduce((sum, weight) => sum + weight);
  const supply = weights.map((weight) => {
    const free = Math.ceil((pages * weight) / total / 0.99);
    return { free, room: free, minFree: Math.floor(free / 10) };
  });
  const domainset = orThrow(createDomainset({ policy, mask, prefer: 3 }));
  return [{ domainset, offset: 0, pages, cursor: 0, local: 2, stride: 512, color: 1 }, supply];
}

function cost(policy: Policy, pages: number, domains: number): number {
  const input = underPressure(policy, pages, domains);
  return secondsPerCall(() => place(...input), 16_000 / domains ** 1.5);
}

/** What format 2 added, as changes to a demand for 8 domains. */
const NEWER: Readonly<Record<string, Partial<Demand>>> = {
  weighted: { domainset: domainsetOf('weighted:0=3,1=1,2=5,3=2,4=1,5=7,6=1,7=2') },
  'a preferred set': { domainset: domainsetOf('prefer:2-4/0-7') },
  'nearest fallback': { fallback: 'nearest', distance: (from, to) => 10 + (from ^ to) },
};

function* newerRules(): Generator<Finding> {
  for (const [rule, change] of Object.entries(NEWER)) {
    const [large = 0, small = 0] = [TIB, GIB].map((pages) => {
      const [demand, supply] = underPressure('prefer', pages, 8);
      return secondsPerCall(() => present(place({ ...demand, ...change }, supply), rule), 700);
    });
    yield {
      work: `Place 1 TiB on 8 domains, ${rule}`,
      figure: duration(large),
      baseline: `${duration(small)} for 1 GiB`,
      ratio: large / small,
      target: { atMost: 3 },
    };
  }
  const [demand, supply] = underPressure('first-touch', TIB, 64);
  for (const [outcome, pages] of Object.entries({ Grant: 64 * GIB, Refuse: TIB })) {
    const cells = { ...demand, pages, cells: 8 };
    strictEqual(place(cells, supply) ? 'Grant' : 'Refuse', outcome);
    const took = secondsPerCall(() => place(cells, supply), 200);
    yield {
      work: `${outcome} 8 cells on 64 domains`,
      figure: duration(took),
      baseline: '1 ms',
      ratio: took / 0.001,
      target: { atMost: 1 },
    };
  }
}

export async function* placement(): AsyncGenerator<Finding> {
  for (const policy of POLICIES) {
    const input = underPressure(policy, TIB, 8);
    const reference = await seconds(() => {
      deepStrictEqual(placePageByPage(...input)?.placement, place(...input)?.placement);
    });
    const [large, small] = [cost(policy, TIB, 8), cost(policy, GIB, 8)];
    const measured = { work: `Place 1 TiB on 8 domains, ${policy}`, figure: duration(large) };
    yield {
      ...measured,
      baseline: `${duration(reference)} page by page`,
      ratio: reference / large,
      target: { atLeast: 10_000 },
    };
    yield {
      ...measured,
      baseline: `${duration(small)} for 1 GiB`,
      ratio: large / small,
      target: { atMost: 3 },
    };
  }
  const slowest = Math.max(...POLICIES.map((policy) => cost(policy, TIB, 64)));
  yield { work: 'Place 1 TiB on 64 domains, slowest policy', figure: duration(slowest) };
  yield* newerRules();
}
