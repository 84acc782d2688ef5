import type { OnTenant } from '../../commands.js';
import { isRefusal, type Refusal, refuse, within } from '../../refusal.js';
import { type Amount, formatAtMost, formatPages, toPages } from '../../values/amount.js';
import {
  addPages,
  beyond,
  countPages,
  domainsOf,
  type PageCounts,
  pagesOn,
  totalPages,
} from '../../values/page-counts.js';
import { namePool, poolOf } from '../../values/pool.js';
import { plural, quote, shellWord } from '../../values/text.js';
import type { DecisionContext } from '../decision-context.js';
import { domainsWithMemory } from '../domains.js';
import { findAllocation } from '../lookup.js';
import { type Offer, offerTo } from '../patience.js';
import { roomOn, roomUnderLimit, unitOf } from '../room.js';
import type { Allocation, Host, Tenant } from '../state.js';
import { isRunning, usablePages } from '../workloads.js';
import { adjustment, beginChange, checkNotPending } from './adjust.js';
import type { Outcome } from './outcome.js';
import { checkAnonymous } from './request.js';

/**
 * Grows or shrinks an allocation on the domains that it holds, in proportion. For a running workload
 * it is pending until the agent has set the limit, so memory is given up only once the kernel agrees.
 */
export interface Resize extends OnTenant<'Resize'> {
  readonly allocation: string;
  readonly size: Amount;
}

export function resize(
  host: Host,
  tenant: Tenant,
  command: Resize,
  { time }: DecisionContext,
): Outcome {
  const allocation = findAllocation(tenant, command.allocation);
  if (isRefusal(allocation)) return allocation;
  const from = usablePages(allocation);
  const to =
    checkAnonymous(allocation) ??
    checkNotPending(host, allocation) ??
    resized(host, allocation, command.size);
  if (isRefusal(to)) return to;
  const refusal = checkGrowth(
    host,
    offerTo(host, tenant, allocation, time),
    tenant,
    allocation,
    to,
  );
  if (refusal) return refusal;

  if (isRunning(allocation)) {
    const data = beginChange(host, tenant.name, allocation, { from, to, isResize: true });
    return [{ type: 'AllocationResized', data }];
  }
  if (totalPages(to) === totalPages(from)) return [];
  return [{ type: 'AllocationResized', data: adjustment(host, tenant.name, allocation, to) }];
}

function resized(host: Host, allocation: Allocation, size: Amount): PageCounts | Refusal {
  const asked = toPages(size, host.pageSize);
  if (isRefusal(asked)) return within('size', asked);
  const unit = unitOf(host, allocation);
  const from = usablePages(allocation);
  const domains = domainsOf(from);
  const spare = Math.ceil(asked / unit) - domains.length;
  if (spare < 0) {
    const least = formatPages(domains.length * unit, host.pageSize);
    const fact = `${allocation.allocation} lies on ${plural(domains.length, 'domain')}`;
    return refuse('EINVAL', `size: ${fact}, and needs at least ${least}. Free it to end it.`);
  }
  // Each domain keeps a page, so that no domain drops out of an interleave.
  const held = domains.map((id) => pagesOn(from, id) / unit);
  const change = spare - (totalPages(from) / unit - domains.length);
  const shares = shareOut(Math.abs(change), change < 0 ? held.map((count) => count - 1) : held);
  return addPages(
    from,
    countPages(domains, (_, index) => Math.sign(change) * (shares[index] ?? 0) * unit),
  );
}

/** Whole shares in proportion to the weights. The largest remainders are rounded up. */
function shareOut(amount: number, weights: readonly number[]): number[] {
  const whole = BigInt(weights.reduce((sum, weight) => sum + weight, 0) || 1);
  const products = weights.map((weight) => BigInt(weight) * BigInt(amount));
  const shares = products.map((product) => Number(product / whole));
  const roundedUp = products
    .map((product, index) => ({ index, rest: Number(product % whole) }))
    .sort((a, b) => b.rest - a.rest)
    .slice(0, amount - shares.reduce((sum, share) => sum + share, 0));
  return shares.map((share, at) => share + Number(roundedUp.some(({ index }) => index === at)));
}

function checkGrowth(
  host: Host,
  offer: Offer,
  tenant: Tenant,
  allocation: Allocation,
  to: PageCounts,
): Refusal | undefined {
  const more = beyond(to, allocation.placement);
  if (totalPages(more) === 0) return undefined;
  const size = (pages: number): string => formatPages(pages, host.pageSize);
  const subject =
    allocation.workload === undefined ? allocation.allocation : quote(allocation.workload);
  const opening = `${tenant.name}'s ${subject} cannot grow to ${size(totalPages(to))} on ${host.name}`;
  if (host.settings.draining) {
    return refuse('EBUSY', `${opening}, which is draining. End that with "domainset host resume".`);
  }
  const overLimit = totalPages(more) - roomUnderLimit(tenant);
  if (overLimit > 0) {
    const fact = `the tenant's limit is ${size(tenant.quota.limit ?? 0)}, ${size(overLimit)} short`;
    return refuse('EDQUOT', `${opening}: ${fact}. Ask for less, or raise the limit.`);
  }
  const { mask } = tenant.domainset;
  const roomIn = (id: number): number => roomOn(offer, tenant, poolOf(id, allocation.hugePages));
  const room = countPages(domainsOf(more), (id) => (mask.includes(id) ? roomIn(id) : 0));
  const short = beyond(more, room);
  if (totalPages(short) === 0) return undefined;

  const facts = domainsOf(short).map((id) => {
    const pool = namePool(poolOf(id, allocation.hugePages));
    return mask.includes(id)
      ? `${pool} is ${size(pagesOn(short, id))} short`
      : `${pool} is outside the tenant's partition`;
  });
  const fitting = Math.min(...domainsOf(more).map((id) => pagesOn(room, id) / pagesOn(more, id)));
  const most = totalPages(to) - Math.ceil(totalPages(more) * (1 - fitting));
  const target = domainsWithMemory(host)
    .filter((id) => roomIn(id) + pagesOn(allocation.placement, id) >= totalPages(to))
    .sort(
      (a, b) => Number(mask.includes(b)) - Number(mask.includes(a)) || roomIn(b) - roomIn(a),
    )[0];
  const remedy = describeMove(host, tenant, allocation, target);
  const ceiling = `Where it is, it can have ${formatAtMost(most, host.pageSize)}.`;
  return refuse('ENOMEM', `${opening}: ${facts.join(', and ')}. ${ceiling} ${remedy}`);
}

function describeMove(
  host: Host,
  { name, domainset }: Tenant,
  { allocation, workload, instance }: Allocation,
  target: number | undefined,
): string {
  if (target === undefined) return 'No other domain has room for it either.';
  const command =
    workload !== undefined && instance !== undefined
      ? `domainset move ${shellWord(workload)} --to ${target} --host ${host.name}`
      : `domainset migrate ${host.name} ${name} ${allocation} --to ${target}`;
  const caveat = domainset.mask.includes(target)
    ? ''
    : ", once the tenant's partition has that domain";
  return `It would fit after "${command}"${caveat}.`;
}
