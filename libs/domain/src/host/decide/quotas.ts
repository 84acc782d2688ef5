import type { AmountsByDomain, QuotaChange } from '../../commands.js';
import { isRefusal, type Refusal, refuse, within } from '../../refusal.js';
import { formatPages, toPages } from '../../values/amount.js';
import { formatIdList, nameDomains } from '../../values/id-list.js';
import {
  countPages,
  domainsOf,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  samePages,
} from '../../values/page-counts.js';
import { unreservedPages, unusedReservation } from '../room.js';
import type { Host, Quota, Tenant } from '../state.js';
import type { Outcome } from './outcome.js';

type Holder = Pick<Tenant, 'name' | 'domainset' | 'quota' | 'used'>;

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
export function readQuota(
  { pageSize }: Pick<Host, 'pageSize'>,
  old: Quota,
  change: QuotaChange,
): Quota | Refusal {
  const keptLimit = change.limit === undefined ? old.limit : undefined;
  const limit = typeof change.limit === 'string' ? toPages(change.limit, pageSize) : keptLimit;
  if (isRefusal(limit)) return within('limit', limit);

  const byDomain = (field: 'domainLimits' | 'reservations'): PageCounts | Refusal => {
    const amounts = change[field];
    if (amounts === undefined) return old[field];
    return amounts === null ? NO_PAGES : readAmounts(field, amounts, pageSize);
  };
  const domainLimits = byDomain('domainLimits');
  if (isRefusal(domainLimits)) return domainLimits;
  const reserved = byDomain('reservations');
  if (isRefusal(reserved)) return reserved;
  const reservations = countPages(domainsOf(reserved), (id) => pagesOn(reserved, id));
  return { limit, domainLimits, reservations };
}

export function readAmounts(
  field: string,
  amounts: AmountsByDomain,
  pageSize: number,
): PageCounts | Refusal {
  const counts: Record<number, number> = {};
  for (const [domain, amount] of Object.entries(amounts)) {
    const pages = toPages(amount, pageSize);
    if (isRefusal(pages)) return within(`${field}, domain ${domain}`, pages);
    counts[Number(domain)] = pages;
  }
  return counts;
}

function checkDomains(host: Host, tenant: Holder, quota: Quota): Refusal | undefined {
  const unknown = domainsOf(quota.domainLimits).filter((id) => !host.domains.has(id));
  if (unknown.length > 0) {
    const known = nameDomains([...host.domains.keys()]);
    const message = `domainLimits: ${host.name} has no ${nameDomains(unknown)}. It has ${known}.`;
    return refuse('EINVAL', message);
  }
  const { mask } = tenant.domainset;
  const outside = domainsOf(quota.reservations).filter((id) => !mask.includes(id));
  if (outside.length === 0) return undefined;
  return refuse(
    'EINVAL',
    `reservations: ${tenant.name}'s partition (${formatIdList(mask)}) does not include ` +
      `${nameDomains(outside)}. Reserve within it, or widen it first.`,
  );
}

/** Only growth is checked, so that a domain that shrank does not block unrelated changes. */
function checkReservationsFit(host: Host, tenant: Holder, quota: Quota): Refusal | undefined {
  for (const id of domainsOf(quota.reservations)) {
    const needed = unusedReservation({ quota, used: tenant.used }, id);
    const available = unreservedPages(host, tenant, id);
    if (needed <= unusedReservation(tenant, id) || needed <= available) continue;
    const size = (pages: number): string => formatPages(pages, host.pageSize);
    return refuse(
      'ENOMEM',
      `Cannot reserve ${size(pagesOn(quota.reservations, id))} for ${tenant.name} on domain ${id} ` +
        `of ${host.name}: only ${size(available)} is free and unreserved, ` +
        `${size(needed - available)} short. Reserve less there, or use another domain.`,
    );
  }
  return undefined;
}
