// A running workload moves in two steps. Migrate begins the move, and its host's agent finishes it.
import type { AmountsByDomain, OnTenant } from '../../commands.js';
import { DOMAINSET, type Domainset, preferredDomains } from '../../domainset/domainset.js';
import { place } from '../../placement/place.js';
import { isRefusal, type Refusal, refuse } from '../../refusal.js';
import { formatPages } from '../../values/amount.js';
import {
  beyond,
  domainsOf,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  poolsOf,
  samePages,
  subtractPages,
  totalPages,
} from '../../values/page-counts.js';
import { governanceOf } from '../governance.js';
import { findAllocation } from '../lookup.js';
import { supplyOf, unitOf } from '../room.js';
import type { Allocation, Host, Tenant } from '../state.js';
import { isRunning, usablePages } from '../workloads.js';
import { adjustment } from './adjust.js';
import { demandOf } from './demand.js';
import type { Outcome } from './outcome.js';
import { readUse } from './usage.js';

/** The agent's word on where a running workload's memory is. It ends a pending move or resize. */
export interface FinishMove extends OnTenant<'FinishMove'> {
  readonly allocation: string;
  /** What stays charged. It can only give pages back. */
  readonly placement: AmountsByDomain;
  /** The part of `placement` that is left where the workload can take no more. */
  readonly stayed?: AmountsByDomain;
  /** Why the change was given up, or is partial. */
  readonly obstacle?: string;
  /** Refuse if it was granted or changed after this revision. */
  readonly asOf?: number;
}

/**
 * Where a running workload's allocation is to go, on a host that has released it. Linux has no limit
 * for each domain, so it goes whole to one domain, or evenly to as many as it has cells. It stays
 * put if its policy likes that place as well as any, since moving real pages costs time.
 */
export function destinationOf(
  host: Host,
  tenant: Tenant,
  allocation: Allocation,
): PageCounts | undefined {
  const from = usablePages(allocation);
  const governance = governanceOf(tenant, allocation);
  const { domainset } = governance;
  const placeOn = (set: Domainset): PageCounts | undefined => {
    if (domainsOf(from).every((id) => set.mask.includes(id))) return from;
    const cells = Math.min(allocation.cells ?? 1, set.mask.length);
    const request = { ...allocation, offset: 0, pages: totalPages(from), cells };
    const demand = demandOf(host, tenant, request, { ...governance, domainset: set });
    return place(demand, supplyOf(host, tenant, set.mask, allocation))?.placement;
  };
  const preferred = preferredDomains(domainset);
  return (
    (preferred.length > 0 ? placeOn(DOMAINSET.RR(preferred)) : undefined) ?? placeOn(domainset)
  );
}

export function finishMove(host: Host, tenant: Tenant, command: FinishMove): Outcome {
  const allocation = findAllocation(tenant, command.allocation);
  if (isRefusal(allocation)) return allocation;
  const placement = readUse(host, 'placement', command.placement);
  if (isRefusal(placement)) return placement;
  const stayed = readUse(host, 'stayed', command.stayed ?? {});
  if (isRefusal(stayed)) return stayed;
  const refusal =
    checkCurrent(allocation, command.asOf) ?? checkPlacement(host, allocation, placement, stayed);
  if (refusal) return refusal;

  const { pending, cells } = allocation;
  const isAsBefore =
    samePages(placement, allocation.placement) && samePages(stayed, allocation.stayed ?? NO_PAGES);
  if (!pending && isAsBefore) return [];
  const domains = domainsOf(subtractPages(placement, stayed));
  const hasArrived = domains.join() === domainsOf(pending?.to ?? NO_PAGES).join();
  const data = {
    ...adjustment(host, tenant.name, allocation, placement),
    ownDomainset: hasArrived ? pending?.domainset : undefined,
    cells: cells !== undefined && cells > domains.length ? domains.length : undefined,
    stayed: totalPages(stayed) > 0 ? stayed : undefined,
    obstacle: command.obstacle,
  };
  return [{ type: 'MoveFinished', data }];
}

function checkCurrent(held: Allocation, asOf = Infinity): Refusal | undefined {
  const { allocation, grantedAt, changedAt = grantedAt } = held;
  if (changedAt > asOf) {
    const fact = `${allocation} was granted or changed at revision ${changedAt}, after ${asOf}.`;
    return refuse('ENOENT', `${fact} Look at it again.`);
  }
  if (held.pending ?? isRunning(held)) return undefined;
  const remedy = 'Migrate and Resize change it at once.';
  return refuse('EINVAL', `No workload is running on ${allocation}. ${remedy}`);
}

function checkPlacement(
  host: Host,
  allocation: Allocation,
  placement: PageCounts,
  stayed: PageCounts,
): Refusal | undefined {
  const size = (pages: number): string => formatPages(pages, host.pageSize);
  const [over] = poolsOf(beyond(placement, allocation.placement));
  if (over !== undefined) {
    const charged = `${size(pagesOn(allocation.placement, over))} on domain ${over}`;
    const remedy = 'Give no more than that, and report the rest as outside use.';
    return refuse('EINVAL', `placement: ${allocation.allocation} has only ${charged}. ${remedy}`);
  }
  if (totalPages(beyond(stayed, placement)) > 0 || totalPages(stayed) === totalPages(placement)) {
    const remedy = 'If none is, free the allocation.';
    return refuse('EINVAL', `placement: give what stayed, and some memory in use. ${remedy}`);
  }
  const unit = unitOf(host, allocation);
  const counts = [...Object.values(placement), ...Object.values(stayed)];
  if (counts.every((pages) => pages % unit === 0)) return undefined;
  return refuse('EINVAL', `placement: give whole huge pages, in multiples of ${size(unit)}.`);
}
