import { nameDomains } from '../values/id-list.js';
import {
  addPages,
  beyond,
  domainsOf,
  NO_PAGES,
  type PageCounts,
  samePages,
  totalPages,
} from '../values/page-counts.js';
import { endOf, type PageRange } from '../values/page-range.js';
import { byDomain, byPool } from '../values/pool.js';
import type { Time } from '../values/time.js';
import { heldPagesIn } from './decide/free.js';
import { domainsWithMemory } from './domains.js';
import { governanceOf } from './governance.js';
import { isOverdue } from './indexes.js';
import { offerTo } from './patience.js';
import { largestFit, unusedReservations } from './room.js';
import { indexesOf, inKeyOrder } from './snapshot.js';
import { heldRanges, type Host, MAIN_THREAD, type Request, type Tenant } from './state.js';
import { outsideUse } from './workloads.js';

/** The default time. Every timeout has run out by then, so the check of the queue is laxest. */
const END_OF_TIME = '9999-12-31T00:00:00.000Z';

type Faults = Generator<string, undefined>;

/**
 * The first broken invariant of a state, in words. They hold between decisions, not between the
 * events of one. Use above a domain's size or a tenant's limit is legal: either may have shrunk.
 * The time is that of the last decision.
 */
export function checkInvariants(host: Host, time: Time = END_OF_TIME): string | undefined {
  return hostFaults(host, time).next().value;
}

function* hostFaults(host: Host, time: Time): Faults {
  const tenants = inKeyOrder(host.tenants);
  for (const tenant of tenants) {
    for (const fault of tenantFaults(host, tenant)) yield `tenant ${tenant.name}: ${fault}`;
  }
  const used = tenants.map((tenant) => tenant.used);
  yield* sumFaults("the host's use", host.used, 'its tenants', used);
  yield* sumFaults(
    "the host's use by pool",
    host.usedByPool,
    'its tenants',
    tenants.map((tenant) => tenant.usedByPool),
  );
  yield* sumFaults('outside use', host.outside, 'what is reported and not covered', [
    outsideUse(host),
  ]);
  const indexes = indexesOf(tenants);
  for (const name of ['byExpiry', 'queue', 'byWorkload'] as const) {
    const [kept, due] = [host.indexes, indexes].map((each) =>
      JSON.stringify(each[name].keysArray()),
    );
    if (kept !== due) yield `the index ${name} is not that of the live and queued requests`;
  }
  const unused = tenants.map(unusedReservations);
  yield* sumFaults('the memory set aside', host.earmarked, 'unused reservations', unused);
  const waiting = tenants.filter(({ waiters }) => waiters.size > 0).map(({ name }) => name);
  if (waiting.join() !== [...host.tenantsWaiting].sort().join()) {
    yield 'the tenants listed as waiting are not those with queued requests';
  }
  // Room is worked out from the sums above, so they are checked first.
  for (const tenant of tenants) yield* queueFaults(host, tenant, time);
}

function* queueFaults(host: Host, tenant: Tenant, time: Time): Faults {
  for (const waiter of inKeyOrder(tenant.waiters)) {
    if (isOverdue(waiter.expiresAt, time)) continue;
    const { mask } = governanceOf(tenant, waiter).domainset;
    if (waiter.pages <= largestFit(offerTo(host, tenant, waiter, time), tenant, mask, waiter)) {
      yield `tenant ${tenant.name}: ${waiter.allocation} fits but is left waiting`;
    }
  }
}

function* tenantFaults(host: Host, tenant: Tenant): Faults {
  yield* maskFaults(host, tenant);
  const allocations = inKeyOrder(tenant.allocations);
  const waiters = inKeyOrder(tenant.waiters);
  if (!tenant.threads.has(MAIN_THREAD)) yield 'it has no main thread';
  for (const { allocation, thread, object } of [...allocations, ...waiters]) {
    if (!tenant.threads.has(thread)) yield `${allocation} outlived its thread ${thread}`;
    if (object !== undefined && !tenant.objects.has(object)) {
      yield `${allocation} outlived its object ${object}`;
    }
  }
  for (const held of allocations) {
    const { allocation, placement } = held;
    yield* sumFaults(`${allocation}'s placement`, placement, 'its ranges', [
      heldPagesIn(held, held),
    ]);
    const parts = [held.stayed, held.pending?.from, held.pending?.to];
    if (parts.some((part = NO_PAGES) => totalPages(beyond(part, placement)) > 0))
      yield `${allocation} is not charged for both ends of its move`;
    if (totalPages(placement) === 0) yield `${allocation} holds no pages but has not ended`;
  }
  const placements = allocations.map(({ placement }) => placement);
  yield* sumFaults('its use', tenant.used, 'its allocations', placements);
  const pooled = allocations.map(({ placement, hugePages }) => byPool(placement, hugePages));
  yield* sumFaults('its use by pool', tenant.usedByPool, 'its allocations', pooled);
  for (const { allocation } of waiters) {
    if (tenant.allocations.has(allocation)) yield `${allocation} is both held and queued`;
  }
  yield* claimFaults(tenant);
}

function* maskFaults(host: Host, tenant: Tenant): Faults {
  const { mask } = tenant.domainset;
  const memory = domainsWithMemory(host);
  yield* subsetFaults('its mask', mask, "the host's memory", memory);
  yield* subsetFaults('its use', domainsOf(tenant.used), "the host's memory", memory);
  yield* subsetFaults(
    'its reservation',
    domainsOf(byDomain(tenant.quota.reservations)),
    'its mask',
    mask,
  );
  for (const { name, domainset } of [...tenant.threads.values(), ...tenant.objects.values()]) {
    if (domainset) yield* subsetFaults(`the mask of ${name}`, domainset.mask, "the tenant's", mask);
  }
}

function* claimFaults({ objects, allocations, waiters }: Tenant): Faults {
  const inUse = new Map([...objects.keys()].map((name): [string, PageRange[]] => [name, []]));
  const add = ({ object }: Request, ranges: readonly PageRange[]): void => {
    if (object !== undefined) inUse.get(object)?.push(...ranges);
  };
  for (const allocation of allocations.values()) add(allocation, heldRanges(allocation));
  for (const waiter of waiters.values()) add(waiter, [waiter]);

  for (const { name, claims, end } of objects.values()) {
    const ranges = (inUse.get(name) ?? []).sort((a, b) => a.offset - b.offset);
    if (ranges.some((range, index) => endOf(range) > (ranges[index + 1]?.offset ?? end))) {
      yield `ranges of object ${name} overlap, or pass its end`;
    }
    const isClaimed = ({ offset, pages }: PageRange): boolean =>
      claims.get(offset)?.pages === pages;
    if (claims.size !== ranges.length || !ranges.every(isClaimed)) {
      yield `the claims on object ${name} are not its held and queued ranges`;
    }
  }
}

function* subsetFaults(
  what: string,
  ids: readonly number[],
  bound: string,
  of: readonly number[],
): Faults {
  const outside = ids.filter((id) => !of.includes(id));
  if (outside.length > 0) yield `${what} includes ${nameDomains(outside)}, outside ${bound}`;
}

function* sumFaults(what: string, whole: PageCounts, ofWhat: string, parts: PageCounts[]): Faults {
  const sum = parts.reduce(addPages, NO_PAGES);
  if (samePages(whole, sum)) return;
  yield `${what} is ${JSON.stringify(whole)}, but ${ofWhat} add up to ${JSON.stringify(sum)}`;
}
