import { addPages, countPages, pagesOn, type Pool, subtractPages } from '../values/page-counts.js';
import { poolOf } from '../values/pool.js';
import { secondsAfter, type Time } from '../values/time.js';
import { governanceOf } from './governance.js';
import { isOverdue } from './indexes.js';
import { tenantIn, waiterIn } from './lookup.js';
import {
  type Capacity,
  ceilingOn,
  freePages,
  largestEverFit,
  largestIn,
  leastPartOf,
  roomUnderLimit,
  roomUnderPoolLimit,
} from './room.js';
import type { Geometry, Host, Request, Tenant, Waiter } from './state.js';
import { uncoveredUse } from './workloads.js';

/** A waiter that has outlasted the host's patience, and the pools that are kept for it. */
export interface HoldUp {
  readonly tenant: string;
  readonly waiter: Waiter;
  readonly pools: readonly Pool[];
}

/** The capacity that is available to one request. */
export interface Offer extends Capacity {
  readonly holdUps?: readonly HoldUp[];
}

/** The revision that queued the waiter for which some of a request's pools are kept. */
export function heldUpBy(
  { holdUps }: Offer,
  mask: readonly number[],
  { hugePages }: Geometry,
): number | undefined {
  const isBlocking = ({ pools }: HoldUp): boolean =>
    mask.some((id) => pools.includes(poolOf(id, hugePages)));
  return holdUps?.find(isBlocking)?.waiter.queuedAt;
}

type Asker = Pick<Request, 'workload' | 'basis'> & { readonly queuedAt?: number };

/**
 * The host as a request finds it. What is kept for an older waiter counts as reserved, and what
 * the request's own workload uses outside the ledger counts as free, since the grant will cover it.
 */
export function offerTo(host: Host, tenant: Tenant, asker: Asker, time: Time | undefined): Offer {
  const holdUps = holdUpsOf(host, tenant.name, time, asker.queuedAt);
  const own = asker.basis && asker.workload;
  if (holdUps.length === 0 && own === undefined) return host;
  const kept = countPages(
    holdUps.flatMap(({ pools }) => pools),
    (pool) => Math.max(0, freePages(host, pool) - pagesOn(host.earmarked, pool)),
  );
  const outside =
    own === undefined ? host.outside : subtractPages(host.outside, uncoveredUse(host, own));
  return { ...host, outside, earmarked: addPages(host.earmarked, kept), holdUps };
}

/**
 * The waiters that block a tenant's request. The oldest waiter that can ever fit blocks later ones
 * once it has outlasted the host's patience. If its own tenant's limits hold it back, it blocks
 * only that tenant, and the next tenant's waiter is considered too.
 */
function holdUpsOf(
  host: Host,
  name: string,
  time: Time | undefined,
  queuedAt = Infinity,
): HoldUp[] {
  const { patience } = host.settings;
  if (patience === undefined || time === undefined) return [];
  let blockers = cache.get(host);
  if (blockers?.time !== time) cache.set(host, (blockers = blockersOn(host, time, patience)));
  return [blockers.ownOnly.get(name), blockers.head].filter(
    (holdUp): holdUp is HoldUp => holdUp !== undefined && holdUp.waiter.queuedAt < queuedAt,
  );
}

interface Blockers {
  readonly time: Time;
  /** By tenant, the waiter that holds up only that tenant. */
  readonly ownOnly: ReadonlyMap<string, HoldUp>;
  readonly head?: HoldUp;
}

/** A cache by state. Without it, serving the queue would walk the queue once for each waiter. */
const cache = new WeakMap<Host, Blockers>();

function blockersOn(host: Host, time: Time, patience: number): Blockers {
  const cutOff = secondsAfter(time, -patience);
  const ownOnly = new Map<string, HoldUp>();
  for (const { tenant, allocation } of host.indexes.queue.keys()) {
    // This waiter is blocked by an older one of its tenant, so keeping memory for it is no use.
    if (ownOnly.has(tenant)) continue;
    const owner = tenantIn(host, tenant);
    const waiter = waiterIn(owner, allocation);
    if ((waiter.queuedTime ?? '') > cutOff) break;
    const { mask } = governanceOf(owner, waiter).domainset;
    const canEverFit = waiter.pages <= largestEverFit(host, owner, mask, waiter);
    if (!canEverFit || isOverdue(waiter.expiresAt, time)) continue;

    const pools = mask
      .map((id) => poolOf(id, waiter.hugePages))
      .filter((pool) => ceilingOn(host, owner, pool) >= leastPartOf(host, waiter));
    const allowed = pools.map((pool) =>
      Math.min(ceilingOn(host, owner, pool), roomUnderPoolLimit(owner, pool)),
    );
    const holdUp = { tenant, waiter, pools };
    if (waiter.pages <= largestIn(host, allowed, waiter, roomUnderLimit(owner))) {
      return { time, ownOnly, head: holdUp };
    }
    ownOnly.set(tenant, holdUp);
  }
  return { time, ownOnly };
}
