import type { HostView } from '@domainset/application';
import {
  type Domain,
  type DomainSpec,
  formatIdList,
  nameDomains,
  type UpdateTopology,
} from '@domainset/domain';
import { isSameSize } from '../local-domains.js';

/** The update that would bring the ledger to what the machine has, unless it differs by noise. */
export function topologyUpdate(
  { host, pageSize, domains: known }: HostView,
  local: readonly Domain[],
): (UpdateTopology & { readonly reason: string }) | undefined {
  const ids = [...new Set([...known, ...local].map(({ id }) => id))].sort((a, b) => a - b);
  const changed = ids.filter((id) => {
    const [was, is] = [known, local].map((domains) => domains.find((each) => each.id === id));
    return !was || !is || differs(was, is, pageSize);
  });
  if (changed.length === 0) return undefined;
  const domains = local.map(({ id, pages, minFree, cpus, distances }): DomainSpec => ({
    id,
    size: `${pages}pages`,
    cpus: formatIdList(cpus),
    // The watermark in the ledger may be an operator's choice.
    minFree: `${known.find((each) => each.id === id)?.minFree ?? minFree}pages`,
    distances,
  }));
  const reason = `the machine differs from the ledger on ${nameDomains(changed)}`;
  return { type: 'UpdateTopology', host, domains, reason };
}

/** A ledger that was given no distances has none that could be wrong. */
function differs(was: Domain, is: Domain, pageSize: number): boolean {
  return (
    !isSameSize(was.pages, is.pages, pageSize) ||
    was.cpus.join() !== is.cpus.join() ||
    (was.distances !== undefined && was.distances.join() !== is.distances?.join())
  );
}
