import { preferredDomains } from '../domainset/domainset.js';
import { type Demand, USUAL_DISTANCE } from './demand.js';
import type { Phase } from './layout.js';

/** The preferred domains, the nearest to the request's CPU first, and else the lowest. */
export function preferredInOrder({
  domainset,
  local,
  distance = USUAL_DISTANCE,
}: Demand): number[] {
  const fromCpu = (id: number): number => (local === undefined ? 0 : distance(local, id));
  return preferredDomains(domainset).toSorted((a, b) => fromCpu(a) - fromCpu(b));
}

/** The domains that a search tries in a fixed order, between its first choice and the cursor. */
export class SearchOrder {
  /** For each first choice, the domains left to try, in reverse. A search never retries one. */
  private readonly left = new Map<number, number[]>();
  private search = 1;

  constructor(
    private readonly demand: Demand,
    private readonly firstChoices: readonly number[],
  ) {}

  /** For each first choice that a phase does not accept, the first fallback that it does. */
  detours(accepted: readonly number[], search: 1 | 2): Phase['detours'] {
    if (search !== this.search) this.left.clear();
    this.search = search;
    const isAccepted = new Set(accepted);
    const detours: Record<number, number> = {};
    for (const first of this.firstChoices.filter((id) => !isAccepted.has(id))) {
      const left = this.left.get(first) ?? this.after(first).reverse();
      this.left.set(first, left);
      left.length = left.findLastIndex((id) => isAccepted.has(id)) + 1;
      const next = left.at(-1);
      if (next !== undefined) detours[first] = next;
    }
    return Object.keys(detours).length > 0 ? detours : undefined;
  }

  private after(first: number): number[] {
    const { domainset, fallback, distance = USUAL_DISTANCE } = this.demand;
    if (fallback !== 'nearest') return preferredInOrder(this.demand);
    const preferred = new Set(domainset.preferred);
    return domainset.mask.toSorted(
      (a, b) =>
        Number(preferred.has(b)) - Number(preferred.has(a)) ||
        distance(first, a) - distance(first, b) ||
        Number(a < first) - Number(b < first),
    );
  }
}
