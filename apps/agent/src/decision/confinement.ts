import { ascending, distancesOn, type Domain, domainsById } from '@domainset/domain';
import type { Confinement, OwnTerms } from '@domainset/machine';

interface Topology {
  readonly domains: readonly Domain[];
  readonly movable?: readonly number[];
}

/** What holds a workload to these domains. It runs on their CPUs, unless it chooses its own. */
export function placementOn(
  home: readonly number[],
  terms: OwnTerms,
  topology: Topology,
): Confinement {
  const domains = cpusetFor(home, topology);
  const withCpus = topology.domains.filter(({ cpus }) => cpus.length > 0);
  const own = withCpus.filter(({ id }) => home.includes(id));
  const lenders = own.length > 0 ? own : nearestOf(withCpus, home, topology);
  const cpus = ascending(lenders.flatMap((each) => each.cpus));
  // A policy of its own that names other domains would fail its start.
  const isBound = terms.hasPolicy === true || domains.length > home.length;
  const mode = home.length > 1 && !terms.guest ? 'interleave' : isBound && 'bind';
  return {
    domains,
    ...(terms.cpus === undefined && cpus.length > 0 && { cpus }),
    ...(mode && { policy: { mode, domains: home } }),
  };
}

/**
 * The kernel's own allocations cannot use a Movable zone, and fail in a cpuset that has no other. So
 * such a cpuset gets the nearest ordinary domain too, and a memory policy keeps the rest off it.
 */
export function cpusetFor(home: readonly number[], topology: Topology): readonly number[] {
  if (!isMovableOnly(home, topology)) return home;
  const ordinary = topology.domains.filter(
    ({ id, pages }) => pages > 0 && !topology.movable?.includes(id),
  );
  return ascending([...home, ...nearestOf(ordinary, home, topology).map(({ id }) => id)]);
}

export function isMovableOnly(
  domains: readonly number[],
  { movable = [] }: Pick<Topology, 'movable'>,
): boolean {
  return domains.every((id) => movable.includes(id));
}

function nearestOf(
  candidates: readonly Domain[],
  [from = 0]: readonly number[],
  { domains }: Topology,
): Domain[] {
  const distance = distancesOn({ domains: domainsById(domains) });
  return candidates.toSorted((a, b) => distance(from, a.id) - distance(from, b.id)).slice(0, 1);
}
