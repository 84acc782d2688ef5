import type { OnTenant } from '../../commands.js';
import { DOMAINSET, type Domainset } from '../../domainset/domainset.js';
import { placeRanges } from '../../placement/place.js';
import { isRefusal, present, type Refusal, refuse, within } from '../../refusal.js';
import {
  addPages,
  domainsOf,
  type PoolCounts,
  samePages,
  subtractPages,
  totalPages,
} from '../../values/page-counts.js';
import { byPool } from '../../values/pool.js';
import type { Time } from '../../values/time.js';
import { type DecisionContext, formatHas } from '../decision-context.js';
import { readDomainset } from '../domains.js';
import type { HostEvent, Move } from '../events.js';
import { moveCursor } from '../evolve/allocations.js';
import { edit } from '../evolve/edit.js';
import { evolve, evolveAll } from '../evolve/evolve.js';
import { governanceOf, holderOf } from '../governance.js';
import { findAllocation, tenantIn } from '../lookup.js';
import { offerTo } from '../patience.js';
import { supplyOf } from '../room.js';
import { type Allocation, heldRanges, type Host, type Tenant } from '../state.js';
import { isRunning, requestsOfWorkload, usablePages } from '../workloads.js';
import { beginChange, checkNotPending } from './adjust.js';
import { describeFailedMigration, withReservations } from './advice.js';
import { demandOf } from './demand.js';
import { shortageOf } from './denial.js';
import { destinationOf } from './moves.js';
import type { Outcome } from './outcome.js';
import { checkAnonymous } from './request.js';

/** Places held pages again. For a running workload it only begins a move, which FinishMove ends. */
export interface Migrate extends OnTenant<'Migrate'> {
  readonly allocation?: string;
  /** A domainset within the partition, which becomes the allocation's own. */
  readonly to?: string;
}

export function migrate(
  host: Host,
  tenant: Tenant,
  command: Migrate,
  context: DecisionContext,
): Outcome {
  const isLive = (each: Allocation): boolean =>
    formatHas('movesInTwoSteps', context) && isRunning(each);
  const allocations = chosenAllocations(host, tenant, command.allocation, isLive);
  if (isRefusal(allocations)) return allocations;
  const to = command.to === undefined ? undefined : readTarget(host, command.to, tenant);
  if (isRefusal(to)) return within('to', to);
  const refusal = allocations
    .map((each) => checkNotPending(host, each) ?? (to && checkAnonymous(each)))
    .find(Boolean);
  if (refusal) return refusal;

  const begun = beginMoves(host, tenant.name, allocations.filter(isLive), to, context.time);
  if (isRefusal(begun)) return begun;
  const rest = allocations.filter((each) => !isLive(each)).map((each) => aimedAt(each, to));
  const done = moveAtOnce(evolveAll(host, begun), tenant.name, rest, to, context.time);
  return isRefusal(done) ? done : [...begun, ...done];
}

/** A bare list takes the tenant's policy, unless that prefers a domain which the list leaves out. */
function readTarget(host: Host, text: string, tenant: Tenant): Domainset | Refusal {
  const target = readDomainset(host, text, tenant);
  const isAwayFromPreferred =
    isRefusal(target) && tenant.domainset.policy === 'prefer' && /^[\d,-]+$/.test(text);
  return isAwayFromPreferred ? readDomainset(host, `round-robin:${text}`, tenant) : target;
}

/** A running workload's allocations share its cpuset, so naming one of them names them all. */
function chosenAllocations(
  host: Host,
  tenant: Tenant,
  name: string | undefined,
  isLive: (allocation: Allocation) => boolean,
): Allocation[] | Refusal {
  const inOrder = (all: Iterable<Allocation>): Allocation[] =>
    [...all].sort((a, b) => a.grantedAt - b.grantedAt);
  if (name === undefined) return inOrder(tenant.allocations.values());
  const found = findAllocation(tenant, name);
  if (isRefusal(found)) return found;
  if (!isLive(found) || found.workload === undefined) return [found];
  const siblings = requestsOfWorkload(host, found.workload).flatMap((each) =>
    each.tenant === tenant.name && 'grantedAt' in each.request ? each.request : [],
  );
  return inOrder(siblings.filter((each) => isLive(each) && each.instance === found.instance));
}

function aimedAt(allocation: Allocation, to: Domainset | undefined): Allocation {
  if (!to) return allocation;
  const cells = allocation.cells && Math.min(allocation.cells, to.mask.length);
  return { ...allocation, ownDomainset: to.text, cells };
}

/** Nothing that they leave is free yet, so each is placed after the one before has been charged. */
function beginMoves(
  start: Host,
  name: string,
  allocations: readonly Allocation[],
  to: Domainset | undefined,
  time: Time | undefined,
): HostEvent[] | Refusal {
  const events: HostEvent[] = [];
  /** Where the first allocation of a workload on some domains went. The others there follow it. */
  const leaders = new Map<string, Domainset>();
  let host = start;
  for (const allocation of allocations) {
    const from = usablePages(allocation);
    const group = JSON.stringify([allocation.instance ?? allocation.workload, domainsOf(from)]);
    const aimed = aimedAt(allocation, leaders.get(group) ?? to);
    const { released, kept } = release(host, name, [allocation], time);
    const destination = destinationOf(released, tenantIn(released, name), aimed);
    if (!destination) {
      return noRoom(released, kept, name, { ...aimed, cells: aimed.cells ?? 1 }, totalPages(from));
    }
    leaders.set(group, DOMAINSET.RR(domainsOf(destination)));
    if (samePages(destination, from) && !to && !allocation.stayed) continue;
    const data = beginChange(host, name, allocation, {
      from,
      to: destination,
      domainset: to?.text,
    });
    events.push({ type: 'MoveBegun', data });
    host = evolve(host, { type: 'MoveBegun', data });
  }
  return events;
}

function moveAtOnce(
  host: Host,
  name: string,
  allocations: readonly Allocation[],
  to: Domainset | undefined,
  time: Time | undefined,
): Outcome {
  if (allocations.length === 0) return [];
  const freed = allocations.map(({ placement }) => placement).reduce(addPages);
  const { released, kept } = release(host, name, allocations, time);
  let trial = released;
  const moves: Move[] = [];
  for (const allocation of allocations) {
    const moved = placeAgain(trial, name, allocation);
    if (!moved) {
      // If all share one domainset and page size, report the shortage of the whole migration.
      return new Set(allocations.map((each) => kindOf(tenantIn(host, name), each))).size === 1
        ? noRoom(released, kept, name, allocation, totalPages(freed))
        : noRoom(trial, kept, name, allocation);
    }
    moves.push({ ...moved.move, ...(to && { ownDomainset: to.text, cells: allocation.cells }) });
    trial = moved.host;
  }
  const placement = moves.map((move) => move.placement).reduce(addPages);
  return [{ type: 'PagesMigrated', data: { tenant: name, freed, placement, moves } }];
}

/** A migration may reuse the pages that it releases, but none that are `kept` for a waiter. */
function release(
  host: Host,
  name: string,
  allocations: readonly Allocation[],
  time: Time | undefined,
): { released: Host; kept: PoolCounts } {
  const offered = { ...host, ...offerTo(host, tenantIn(host, name), {}, time) };
  const released = edit(offered, (draft) =>
    draft.changeUse(draft.tenant(name), subtractPages, allocations.map(poolsHeld).reduce(addPages)),
  );
  return { released, kept: subtractPages(offered.earmarked, host.earmarked) };
}

/** The total limit is not checked: a migration leaves the tenant's total as it was. */
function placeAgain(
  start: Host,
  name: string,
  allocation: Allocation,
): { host: Host; move: Move } | undefined {
  const tenant = tenantIn(start, name);
  const governance = governanceOf(tenant, allocation);
  const { domainset, source } = governance;
  const demand = demandOf(start, tenant, allocation, governance);
  const supply = supplyOf(start, tenant, domainset.mask, allocation);
  const placed = placeRanges(demand, heldRanges(allocation), supply);
  if (!placed) return undefined;
  const { layout, cursor } = present(placed.at(-1), 'a held range');
  const layouts = placed.map((each) => each.layout);
  const placement = placed.map((each) => each.placement).reduce(addPages);
  const host = edit(start, (draft) => {
    draft.changeUse(draft.tenant(name), addPages, poolsHeld({ ...allocation, placement }));
    moveCursor(draft.tenant(name), allocation, source, layout, cursor);
  });
  const { placement: freed, hugePages } = allocation;
  return {
    host,
    move: {
      allocation: allocation.allocation,
      hugePages,
      source,
      layouts,
      freed,
      placement,
      cursor,
    },
  };
}

function poolsHeld({ placement, hugePages }: Allocation): PoolCounts {
  return byPool(placement, hugePages);
}

/** Equal for allocations with the same domainset and pools. One with cells is always unique. */
function kindOf(tenant: Tenant, allocation: Allocation): string {
  if (allocation.cells !== undefined) return allocation.allocation;
  const { source, domainset } = governanceOf(tenant, allocation);
  return `${holderOf(source, allocation) ?? source} ${domainset.text} ${allocation.hugePages ?? ''}`;
}

/**
 * The refusal: for the whole migration if `total` is given, else for the allocation that failed.
 * `kept` is the part of `host.earmarked` that is kept for a waiter rather than reserved.
 */
function noRoom(
  host: Host,
  kept: PoolCounts,
  name: string,
  allocation: Allocation,
  total?: number,
): Refusal {
  const tenant = tenantIn(host, name);
  const { domainset, source } = governanceOf(tenant, allocation);
  const pages = total ?? totalPages(allocation.placement);
  const unlimited = { ...tenant, quota: { ...tenant.quota, limit: undefined } };
  const facts = {
    ...allocation,
    ...shortageOf(host, unlimited, { ...allocation, domainset, pages, never: false }),
    // An allocation keeps its page size.
    otherPool: undefined,
    tenant: name,
    pages,
    pageSize: host.pageSize,
    domainset: domainset.text,
    source,
  };
  const stoppedAt = total === undefined ? allocation.allocation : undefined;
  const withCauses = withReservations(
    { ...host, earmarked: subtractPages(host.earmarked, kept) },
    facts,
  );
  return refuse('ENOMEM', describeFailedMigration(host.name, withCauses, stoppedAt));
}
