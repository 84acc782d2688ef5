import { createDomainset, type Domainset } from '../../domainset/domainset.js';
import { orThrow } from '../../refusal.js';
import { countPages, pagesOn, totalPages } from '../../values/page-counts.js';
import { domainsWithMemory } from '../domains.js';
import type { Denial, Suggestion } from '../events.js';
import { governanceOf } from '../governance.js';
import {
  type Capacity,
  ceilingOn,
  largestEverFit,
  roomOn,
  roomUnderLimit,
  type Share,
} from '../room.js';
import type { Host, Request, Tenant } from '../state.js';

type Applicant = Share & Pick<Tenant, 'domainset'>;

/** Why a request does not fit. */
export type Shortage = Pick<
  Denial,
  'code' | 'never' | 'available' | 'limit' | 'used' | 'room' | 'capped' | 'suggestion' | 'futile'
>;

export function deny(host: Host, tenant: Tenant, request: Request, never: boolean): Denial {
  const { domainset, source } = governanceOf(tenant, request);
  return {
    tenant: tenant.name,
    ...request,
    domainset: domainset.text,
    source,
    pageSize: host.pageSize,
    ...shortageOf(host, tenant, { domainset, pages: request.pages, never }),
  };
}

/** For a request that does not fit now or, with `never`, could not fit by waiting. */
export function shortageOf(
  host: Capacity,
  tenant: Applicant,
  { domainset, pages, never }: { domainset: Domainset; pages: number; never: boolean },
): Shortage {
  const { limit, domainLimits } = tenant.quota;
  const roomIn = (id: number): number => (never ? ceilingOn : roomOn)(host, tenant, id);
  const room = countPages(domainset.mask, roomIn);
  const underLimit = never ? (limit ?? Infinity) : roomUnderLimit(tenant);
  const available = Math.min(underLimit, totalPages(room));
  if (pages > underLimit) {
    return { code: 'EDQUOT', never, available, limit, used: never ? 0 : totalPages(tenant.used) };
  }
  const capped = domainset.mask.filter(
    (id) => (domainLimits[id] ?? Infinity) - (never ? 0 : pagesOn(tenant.used, id)) <= roomIn(id),
  );
  const suggestion = suggestDomainset(host, tenant, domainset, pages);
  const futile = (!never && pages > largestEverFit(host, tenant, domainset.mask)) || undefined;
  return { code: 'ENOMEM', never, available, room, capped, suggestion, futile };
}

/** Widens a domainset by as few domains as make a request fit now, the tenant's own first. */
export function suggestDomainset(
  host: Capacity,
  tenant: Applicant,
  { policy, mask: narrow, prefer }: Domainset,
  pages: number,
): Suggestion | undefined {
  if (pages > roomUnderLimit(tenant)) return undefined;
  const room = countPages(domainsWithMemory(host), (id) => roomOn(host, tenant, id));
  const isForeign = (id: number): number => Number(!tenant.domainset.mask.includes(id));
  const spare = domainsWithMemory(host)
    .filter((id) => !narrow.includes(id) && pagesOn(room, id) > 0)
    .sort((a, b) => isForeign(a) - isForeign(b) || pagesOn(room, b) - pagesOn(room, a));

  const mask = [...narrow];
  let short = narrow.reduce((rest, id) => rest - pagesOn(room, id), pages);
  for (const id of spare) {
    if (short <= 0) break;
    mask.push(id);
    short -= pagesOn(room, id);
  }
  if (short > 0) return undefined;
  // One domain was chosen for its locality, which prefer keeps as far as it can.
  const key =
    narrow.length === 1 ? { policy: 'prefer' as const, prefer: narrow[0] } : { policy, prefer };
  const { text } = orThrow(createDomainset({ ...key, mask }));
  return { domainset: text, widens: mask.some(isForeign) };
}
