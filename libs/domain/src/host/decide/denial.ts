import { createDomainset, type Domainset, preferredDomains } from '../../domainset/domainset.js';
import { domainsetOf } from '../../domainset/notation.js';
import { orThrow } from '../../refusal.js';
import {
  countPages,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  totalPages,
} from '../../values/page-counts.js';
import { poolOf } from '../../values/pool.js';
import { type DecisionContext, formatHas } from '../decision-context.js';
import { distancesOn, domainsWithMemory, hugePageSizesOn } from '../domains.js';
import type { Denial, OtherPool, Suggestion } from '../events.js';
import { governanceOf } from '../governance.js';
import { heldUpBy, type Offer, offerTo } from '../patience.js';
import {
  type Capacity,
  ceilingOn,
  grantablePages,
  largestEverFit,
  largestFit,
  largestIn,
  leastPartOf,
  roomOn,
  roomUnderLimit,
  type TenantUse,
  unusedReservation,
  unusedReservations,
} from '../room.js';
import type { Geometry, Host, Request, Tenant } from '../state.js';

type RequestingTenant = TenantUse & Pick<Tenant, 'domainset'>;

interface RequestShape extends Geometry {
  readonly domainset: Domainset;
  readonly pages: number;
}

/** Why a request does not fit. */
export type Shortage = Omit<Denial, keyof Request | 'tenant' | 'domainset' | 'source' | 'pageSize'>;

export function deny(
  host: Host,
  tenant: Tenant,
  request: Request,
  never: boolean,
  context: DecisionContext,
): Denial {
  const { domainset, source } = governanceOf(tenant, request);
  const offer = offerTo(host, tenant, request, context.time);
  return {
    tenant: tenant.name,
    ...request,
    domainset: domainset.text,
    source,
    pageSize: host.pageSize,
    ...shortageOf(offer, tenant, { ...request, domainset, never }, context),
  };
}

/** For a request that does not fit now or, with `never`, could not fit by waiting. */
export function shortageOf(
  host: Offer,
  tenant: RequestingTenant,
  request: RequestShape & { never: boolean },
  context: DecisionContext = {},
): Shortage {
  const { pages, hugePages, never } = request;
  const { mask } = request.domainset;
  const { limit, domainLimits } = tenant.quota;
  const rooms = mask.map((id) => (never ? ceilingOn : roomOn)(host, tenant, poolOf(id, hugePages)));
  const underLimit = never ? (limit ?? Infinity) : roomUnderLimit(tenant);
  const available = largestIn(host, rooms, request, underLimit);
  const used = never ? NO_PAGES : tenant.usedByPool;
  if (pages > underLimit)
    return { code: 'EDQUOT', never, available, limit, used: totalPages(used) };

  const room = countPages(mask, (_, position) => rooms[position] ?? 0);
  const capped = mask.filter((id) => {
    const pool = poolOf(id, hugePages);
    return (domainLimits[pool] ?? Infinity) - pagesOn(used, pool) <= pagesOn(room, id);
  });
  const suggestion = suggestDomainset(host, tenant, request, context);
  const futile = (!never && pages > largestEverFit(host, tenant, mask, request)) || undefined;
  const causes = never
    ? {}
    : { outside: lostToOutsideUse(host, tenant, request), heldUpBy: heldUpBy(host, mask, request) };
  return {
    code: 'ENOMEM',
    never,
    available,
    room,
    capped,
    suggestion,
    futile,
    ...causes,
    systemReserve: reservedForSystem(host, request) || undefined,
    otherPool: roomiestOtherPool(host, tenant, request),
  };
}

/** How far other tenants' reservations block a request. With `lasting`, waiting cannot help. */
export type Reserved = 'partly' | 'lasting';

/** Denial events do not store this, so it is worked out from the state that was decided on. */
export function reservedForOthers(
  host: Capacity,
  tenant: TenantUse,
  denial: Shortage & Geometry & Pick<Denial, 'domainset' | 'pages'>,
): Reserved | undefined {
  if (denial.code !== 'ENOMEM' || denial.never || denial.futile) return undefined;
  const pools = domainsetOf(denial.domainset).mask.map((id) => poolOf(id, denial.hugePages));
  const alone = { ...host, earmarked: unusedReservations(tenant) };
  if (pools.every((pool) => roomOn(alone, tenant, pool) === roomOn(host, tenant, pool)))
    return undefined;
  const ceilings = pools.map((pool) => {
    const kept = pagesOn(host.earmarked, pool) - unusedReservation(tenant, pool);
    return Math.min(ceilingOn(host, tenant, pool), Math.max(0, grantablePages(host, pool) - kept));
  });
  return denial.pages > largestIn(host, ceilings, denial) ? 'lasting' : 'partly';
}

function reservedForSystem({ domains }: Capacity, { domainset, hugePages }: RequestShape): number {
  if (hugePages !== undefined) return 0;
  return domainset.mask.reduce((sum, id) => sum + (domains.get(id)?.systemReserve ?? 0), 0);
}

function roomiestOtherPool(
  host: Capacity,
  tenant: TenantUse,
  request: RequestShape,
): OtherPool | undefined {
  const { domainset, cells } = request;
  return [undefined, ...hugePageSizesOn(host)]
    .filter((hugePages) => hugePages !== request.hugePages)
    .map((hugePages) => ({
      hugePages,
      available: largestFit(host, tenant, domainset.mask, { hugePages, cells }),
    }))
    .sort((a, b) => b.available - a.available)
    .find(({ available }) => available > 0);
}

/** By how much each domain's room would be larger without outside use. */
function lostToOutsideUse(
  host: Capacity,
  tenant: TenantUse,
  { domainset, hugePages }: RequestShape,
): PageCounts | undefined {
  const withoutOutside = { ...host, outside: NO_PAGES };
  const lost = countPages(domainset.mask, (id) => {
    const pool = poolOf(id, hugePages);
    return roomOn(withoutOutside, tenant, pool) - roomOn(host, tenant, pool);
  });
  return totalPages(lost) > 0 ? lost : undefined;
}

/** Widens a domainset until a request fits now: the tenant's own domains first, then the nearest. */
function suggestDomainset(
  host: Capacity,
  tenant: RequestingTenant,
  request: RequestShape,
  context: DecisionContext,
): Suggestion | undefined {
  const { domainset, pages, hugePages } = request;
  const { mask: narrow } = domainset;
  const room = countPages(domainsWithMemory(host), (id) =>
    roomOn(host, tenant, poolOf(id, hugePages)),
  );
  const fits = (mask: readonly number[]): boolean => {
    const rooms = mask.map((id) => pagesOn(room, id));
    return pages <= largestIn(host, rooms, request, roomUnderLimit(tenant));
  };
  if (!fits(domainsWithMemory(host))) return undefined;

  const isForeign = (id: number): number => Number(!tenant.domainset.mask.includes(id));
  const distance = formatHas('suggestionsByDistance', context) ? distancesOn(host) : () => 0;
  const homes = domainset.policy === 'prefer' ? preferredDomains(domainset) : narrow;
  const spare = domainsWithMemory(host)
    .filter((id) => !narrow.includes(id) && pagesOn(room, id) >= leastPartOf(host, request))
    .map((id) => ({
      id,
      foreign: isForeign(id),
      away: Math.min(...homes.map((home) => distance(home, id))),
    }))
    .sort(
      (a, b) =>
        a.foreign - b.foreign || a.away - b.away || pagesOn(room, b.id) - pagesOn(room, a.id),
    );

  const mask = [...narrow];
  for (const { id } of spare) {
    if (fits(mask)) break;
    mask.push(id);
  }
  // A single domain was chosen for locality, so suggest `prefer`, which keeps it first.
  const key = narrow.length === 1 ? { policy: 'prefer' as const, prefer: narrow[0] } : domainset;
  const { text } = orThrow(createDomainset({ ...key, mask }));
  return { domainset: text, widens: mask.some(isForeign) };
}
