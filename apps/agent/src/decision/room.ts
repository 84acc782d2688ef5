// The domains as they are at this instant, where the ledger knows only the last report.
import { type Account, accountFor } from '@domainset/analysis';
import {
  addPages,
  byDomain,
  countPages,
  type DomainBytes,
  domainsById,
  domainsOf,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  type Picture,
  type Pool,
  poolSize,
  poolsOn,
  totalPages,
} from '@domainset/domain';
import { NEGLIGIBLE_BYTES } from '@domainset/machine';
import type { Snapshot } from './snapshot.js';
import { chargedBy, isSameSize, type RunningWorkload, sizedGrants } from './workload.js';

/** A pool's pages that are neither granted nor in use. It is negative if the pool is overcommitted. */
export type FreeNow = (pool: Pool) => number;

/** The domains that a workload can take memory from. */
export function reachOf({ record: { set }, kernel }: RunningWorkload): readonly number[] {
  const isAsSet = set?.domains?.join() === kernel.domains.join();
  return (isAsSet ? set.policy?.domains : undefined) ?? kernel.domains;
}

/** The pages on each domain that the kernel would let a workload take beyond its grants. */
export function excessOf(workload: RunningWorkload, { ledger: { view } }: Snapshot): PageCounts {
  const {
    record: { set, terms, unconfirmedSince, applying },
    kernel,
    grants,
  } = workload;
  if (grants.length === 0 && applying && !set?.limit) {
    // A workload with no grant is on its way there.
    return countPages(applying.confinement.domains ?? [], () => totalPages(kernel.held));
  }
  if (!set || unconfirmedSince !== undefined || (set.limit === undefined && !terms.guest))
    return NO_PAGES;
  const granted = byDomain(chargedBy(sizedGrants(workload)));
  const isAnywhere = kernel.domains.length >= view.domains.filter(({ pages }) => pages > 0).length;
  // One that could fill any domain is like one with no rule. Withholding them all would refuse every start.
  const reach = set.domains === undefined || isAnywhere ? domainsOf(granted) : reachOf(workload);
  const size = Math.ceil(kernel.size / view.pageSize);
  const isAsSet = applying !== undefined || set.domains?.join() === kernel.domains.join();
  const width = set.policy?.mode === 'interleave' && isAsSet ? set.policy.domains.length : 1;
  const lacking = size - reach.reduce((sum, id) => sum + pagesOn(granted, id), 0);
  return countPages(reach, (id) => {
    const whole = view.domains.find((domain) => domain.id === id)?.pages ?? 0;
    // A guest's cells may be of any sizes, so only what it lacks in all is known.
    const isCell = terms.guest !== undefined && pagesOn(granted, id) > 0;
    const excess = isCell ? lacking : Math.ceil(size / width) - pagesOn(granted, id);
    return isSameSize(excess * view.pageSize, 0, view.pageSize)
      ? 0
      : Math.max(0, Math.min(excess, whole - pagesOn(granted, id)));
  });
}

/** Real use beside the ledger, with all that these workloads could take counted as outside use. */
export function accountNow(workloads: readonly RunningWorkload[], snapshot: Snapshot): Account {
  const { picture, ledger, unlisted } = snapshot;
  const real = accountFor(picture, ledger, unlisted);
  const more = new Map<string, { bytes: DomainBytes; tenant?: string }>();
  for (const workload of workloads) {
    const excess = excessOf(workload, snapshot);
    if (totalPages(excess) === 0) continue;
    const { name, held } = workload.kernel;
    const granted = chargedBy(workload.grants);
    const untaken = (id: number): number =>
      Math.max(0, pagesOn(granted, id) + pagesOn(excess, id) - pagesOn(held, id));
    const bytes = countPages(domainsOf(excess), (id) => untaken(id) * ledger.pageSize);
    more.set(name, {
      bytes: addPages(more.get(name)?.bytes ?? {}, bytes),
      tenant: workload.grants[0]?.tenant,
    });
  }
  if (more.size === 0) return real;
  const total = [...more.values()].map(({ bytes }) => bytes).reduce(addPages);
  const atWorst: Picture = {
    ...picture,
    domains: picture.domains.map((each) => ({
      ...each,
      unreclaimable: each.unreclaimable + pagesOn(total, each.id),
    })),
    workloads: [
      ...picture.workloads,
      ...[...more].map(([workload, row]) => ({ workload, cgroup: '', hugeBytes: {}, ...row })),
    ],
  };
  return { ...accountFor(atWorst, ledger, unlisted), usage: real.usage };
}

export function freeNow(
  { outside }: Account,
  { ledger: { view }, reportsOutside }: Snapshot,
): FreeNow {
  const sizes = { pageSize: view.pageSize, domains: domainsById(view.domains) };
  return (pool) => {
    const reserve = typeof pool === 'number' ? (sizes.domains.get(pool)?.systemReserve ?? 0) : 0;
    const used = view.tenants.reduce((sum, { usedByPool }) => sum + pagesOn(usedByPool, pool), 0);
    return (
      poolSize(sizes, pool) - Math.max(reserve, reportsOutside ? pagesOn(outside, pool) : 0) - used
    );
  };
}

/** Whether the ledger might decide otherwise on so many pages, if it knew the domains as they are. */
export function isStale(account: Account, pages: number, snapshot: Snapshot): boolean {
  const { view } = snapshot.ledger;
  if (!snapshot.reportsOutside) return false;
  const free = freeNow(account, snapshot);
  return view.domains.some((domain) =>
    poolsOn(domain).some((pool) => {
      const known =
        pool === domain.id
          ? (domain.outside ?? 0)
          : pagesOn(view.observation?.outside ?? NO_PAGES, pool);
      const change = pagesOn(account.outside, pool) - known;
      const noise = pool === domain.id ? NEGLIGIBLE_BYTES / view.pageSize : 0;
      // A pool that holds the request either way needs no report, which would stay in the log for good.
      const isRoomy =
        pool === domain.id && Math.min(free(pool), domain.free) - domain.earmarked >= pages;
      return Math.abs(change) > noise && !isRoomy;
    }),
  );
}
