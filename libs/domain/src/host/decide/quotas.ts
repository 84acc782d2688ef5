import type { AmountsByPool, QuotaChange } from '../../commands.js';
import { isRefusal, present, type Refusal, refuse, within } from '../../refusal.js';
import { formatPages, toPages } from '../../values/amount.js';
import { formatIdList, nameDomains } from '../../values/id-list.js';
import {
  domainsOf,
  NO_PAGES,
  pagesOn,
  type Pool,
  type PoolCounts,
  poolsOf,
  samePages,
  withoutZeros,
} from '../../values/page-counts.js';
import { byDomain, domainOfPool, hugePageSizeOf, namePool, parsePool } from '../../values/pool.js';
import { isShare, type Portion, portionToPages } from '../../values/portion.js';
import { poolSize, poolsOn, unitOf, unreservedPages, unusedReservation } from '../room.js';
import type { Host, HostSizes, Quota, Tenant } from '../state.js';
import type { Outcome } from './outcome.js';

type Holder = Pick<Tenant, 'name' | 'domainset' | 'quota' | 'usedByPool'>;

export function setQuota(host: Host, tenant: Holder, change: QuotaChange): Outcome {
  const quota = readQuota(host, tenant.quota, change);
  if (isRefusal(quota)) return quota;
  if (sameQuota(quota, tenant.quota)) return [];
  return (
    checkDomains(host, tenant, quota) ??
    checkReservationsFit(host, tenant, quota) ?? [
      { type: 'QuotaSet', data: { tenant: tenant.name, ...quota } },
    ]
  );
}

export function sameQuota(a: Quota, b: Quota): boolean {
  return (
    a.limit === b.limit &&
    samePages(a.domainLimits, b.domainLimits) &&
    samePages(a.reservations, b.reservations)
  );
}

/** The quota after a change: a field that is left out is kept, and null clears it. */
export function readQuota(host: HostSizes, old: Quota, change: QuotaChange): Quota | Refusal {
  const { pageSize, domains } = host;
  const whole = [...domains.values()].reduce((sum, { pages }) => sum + pages, 0);
  const keptLimit = change.limit === undefined ? old.limit : undefined;
  const limit =
    typeof change.limit === 'string' ? portionToPages(change.limit, pageSize, whole) : keptLimit;
  if (isRefusal(limit)) return within('limit', limit);

  const read = (
    field: 'domainLimits' | 'reservations',
    round: (units: number) => number,
  ): PoolCounts | Refusal => {
    const amounts = change[field];
    if (amounts === undefined) return old[field];
    return amounts === null ? NO_PAGES : readAmounts(field, amounts, pageSize, round, host);
  };
  const domainLimits = read('domainLimits', Math.floor);
  if (isRefusal(domainLimits)) return domainLimits;
  const reserved = read('reservations', Math.ceil);
  if (isRefusal(reserved)) return reserved;
  return { limit, domainLimits, reservations: withoutZeros(reserved) };
}

/** Amounts in a huge pool are rounded to whole huge pages with `round`. Percentages need `host`. */
export function readAmounts(
  field: string,
  amounts: AmountsByPool,
  pageSize: number,
  round = Math.ceil,
  host?: HostSizes,
): PoolCounts | Refusal {
  const counts: Record<Pool, number> = {};
  for (const [key, amount] of Object.entries(amounts)) {
    const pool = parsePool(key);
    if (isRefusal(pool)) return within(field, pool);
    const isOfPool = host !== undefined && isShare(amount);
    const pages = isOfPool ? shareOfPool(host, pool, amount) : toPages(amount, pageSize);
    if (isRefusal(pages)) return within(`${field}, ${namePool(pool)}`, pages);
    const unit = Math.max(1, unitOf({ pageSize }, { hugePages: hugePageSizeOf(pool) }));
    counts[pool] = (isOfPool ? Math.floor : round)(pages / unit) * unit;
  }
  return counts;
}

function shareOfPool(host: HostSizes, pool: Pool, share: Portion): number | Refusal {
  const whole = poolSize(host, pool);
  if (whole > 0) return portionToPages(share, host.pageSize, whole);
  return refuse('EINVAL', 'the host has no such memory to take a share of. Name some that it has.');
}

/** Refuses a domain or a huge pool that the host lacks. */
export function checkPools(host: Host, field: string, pools: readonly Pool[]): Refusal | undefined {
  const unknown = [...new Set(pools.map(domainOfPool))].filter((id) => !host.domains.has(id));
  if (unknown.length > 0) {
    const known = nameDomains([...host.domains.keys()]);
    return refuse(
      'EINVAL',
      `${field}: ${host.name} has no ${nameDomains(unknown)}. It has ${known}.`,
    );
  }
  const missing = pools.find((pool) => typeof pool === 'string' && poolSize(host, pool) === 0);
  if (missing === undefined) return undefined;
  const known = poolsOn(present(host.domains.get(domainOfPool(missing)), 'a domain')).join(', ');
  return refuse(
    'EINVAL',
    `${field}: ${host.name} has no pool ${missing}. Name one that the domain has: ${known}.`,
  );
}

function checkDomains(host: Host, tenant: Holder, quota: Quota): Refusal | undefined {
  // Check only new limits: an existing one may be on a huge pool that is empty for a while.
  const limited = poolsOf(quota.domainLimits).filter(
    (pool) => !(pool in tenant.quota.domainLimits),
  );
  const unknown = checkPools(host, 'domainLimits', limited);
  if (unknown) return unknown;
  const { mask } = tenant.domainset;
  const outside = domainsOf(byDomain(quota.reservations)).filter((id) => !mask.includes(id));
  if (outside.length === 0) return checkPools(host, 'reservations', poolsOf(quota.reservations));
  return refuse(
    'EINVAL',
    `reservations: ${tenant.name}'s partition (${formatIdList(mask)}) does not include ` +
      `${nameDomains(outside)}. Reserve within it, or widen it first.`,
  );
}

/** Only growth is checked, so that a domain that shrank does not block unrelated changes. */
function checkReservationsFit(host: Host, tenant: Holder, quota: Quota): Refusal | undefined {
  for (const pool of poolsOf(quota.reservations)) {
    const needed = unusedReservation({ quota, usedByPool: tenant.usedByPool }, pool);
    const available = unreservedPages(host, tenant, pool);
    if (needed <= unusedReservation(tenant, pool) || needed <= available) continue;
    const size = (pages: number): string => formatPages(pages, host.pageSize);
    return refuse(
      'ENOMEM',
      `Cannot reserve ${size(pagesOn(quota.reservations, pool))} for ${tenant.name} on ${namePool(pool)} ` +
        `of ${host.name}: only ${size(available)} is free and unreserved, ` +
        `${size(needed - available)} short. Reserve less there, or use another domain.`,
    );
  }
  return undefined;
}
