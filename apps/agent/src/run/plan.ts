import { DEFAULT_TOLERANCE, discrepanciesOf } from '@domainset/analysis';
import {
  countPages,
  type Domain,
  domainOfCpu,
  domainsById,
  type Domainset,
  domainsOf,
  orThrow,
  type PageCounts,
  pagesOn,
  toPages,
  totalPages,
} from '@domainset/domain';
import type { Plan } from '@domainset/machine';

/** What the ledger knows of a run's surroundings. Sizes count pages. */
export interface Setting {
  readonly pageSize: number;
  readonly domains: readonly Domain[];
  readonly domainset: Domainset;
  /** The tenant's, on each domain. */
  readonly room: PageCounts;
}

/**
 * First-touch places by the CPU that touches, which the ledger must know beforehand. So a run gets
 * a CPU of the roomiest domain that holds it whole, and is kept there. With no such domain it gets
 * none, and ledger and kernel both deal its pages round-robin. An empty `usable` allows every CPU.
 */
export function homeCpu(
  { domains, domainset, room }: Setting,
  pages: number,
  usable: readonly number[],
): number | undefined {
  if (domainset.policy !== 'first-touch') return undefined;
  const roomy = domainset.mask
    .filter((id) => pagesOn(room, id) >= pages)
    .sort((a, b) => pagesOn(room, b) - pagesOn(room, a));
  for (const id of roomy) {
    const cpu = cpusLocalTo(domains, id).find(
      (each) => usable.length === 0 || usable.includes(each),
    );
    if (cpu !== undefined) return cpu;
  }
  return undefined;
}

export function planRun(setting: Setting, placement: PageCounts, cpu: number | undefined): Plan {
  const { pageSize, domainset, room } = setting;
  const { policy, mask, prefer } = domainset;
  const pages = totalPages(placement);
  const placed = domainsOf(placement);
  // The kernel may fall back, but not to a domain where the tenant has no room.
  const domains = mask.filter((id) => pagesOn(placement, id) + pagesOn(room, id) > 0);
  const local = domainOfCpu({ domains: domainsById(setting.domains) }, cpu);
  const choice = policy === 'first-touch' ? local : prefer;
  const first = placed.find((id) => id === choice);

  const expected = countPages(first === undefined ? placed : [first], () =>
    first === undefined ? pages / placed.length : pages,
  );
  const holding = { domainset: domainset.text, used: placement };
  const tolerance = orThrow(toPages(DEFAULT_TOLERANCE, pageSize));
  return {
    bytes: pages * pageSize,
    domains,
    cpus: local === undefined ? [] : cpusLocalTo(setting.domains, local),
    policy:
      first === undefined
        ? { policy: policy === 'interleave' ? policy : 'round-robin', mask: placed }
        : { policy, mask: domains, prefer },
    approximate: discrepanciesOf(expected, holding, tolerance).length > 0,
  };
}

/** A CPU that several domains list is local to the lowest-numbered of them. */
function cpusLocalTo(domains: readonly Domain[], id: number): number[] {
  const taken = new Set(domains.flatMap((domain) => (domain.id < id ? domain.cpus : [])));
  return domains.find((domain) => domain.id === id)?.cpus.filter((cpu) => !taken.has(cpu)) ?? [];
}
