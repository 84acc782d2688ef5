import { createDomainset, type Domainset } from '../../domainset/domainset.js';
import { domainsetOf } from '../../domainset/notation.js';
import { orThrow } from '../../refusal.js';
import { formatAtMost, formatPages } from '../../values/amount.js';
import { countPages, NO_PAGES, pagesOn, totalPages } from '../../values/page-counts.js';
import type { Denial, Suggestion } from '../events.js';
import { governanceOf } from '../governance.js';
import { type Capacity, ceilingOn, roomOn, roomUnderLimit, type Share } from '../room.js';
import type { Host, Request, Tenant } from '../state.js';
import { domainsWithMemory } from './policies.js';

type Applicant = Share & Pick<Tenant, 'domainset'>;

/** Why a request does not fit. */
export type Shortage = Pick<
  Denial,
  'code' | 'never' | 'available' | 'limit' | 'used' | 'room' | 'capped' | 'suggestion'
>;

/** What a message about a shortage is made from. */
export type DenialFacts = Shortage & Pick<Denial, 'tenant' | 'pages' | 'pageSize' | 'domainset'>;

const MOST_DOMAINS_NAMED = 8;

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
  return { code: 'ENOMEM', never, available, room, capped, suggestion };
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

/** What is short, where, by how much, and what would fit. */
export function describeDenial(host: string, denial: DenialFacts): string {
  const { tenant, pages, available, never } = denial;
  const size = (count: number): string => formatPages(count, denial.pageSize);
  const opening = `${tenant} ${never ? 'can never' : 'cannot'} get ${size(pages)} on ${host}`;
  const smaller =
    available > 0 ? `Ask for at most ${formatAtMost(available, denial.pageSize)}` : undefined;

  if (denial.code === 'EDQUOT') {
    const { limit = 0, used = 0 } = denial;
    const holding = used > 0 ? ` and it holds ${size(used)}` : '';
    const remedy = smaller ? `${smaller}, or raise the limit.` : 'Free some, or raise the limit.';
    const excess = size(used + pages - limit);
    return `${opening}: its limit is ${size(limit)}${holding}, ${excess} short. ${remedy}`;
  }
  const remedy = smaller
    ? `${smaller}${never ? '' : ', or wait for room'}.`
    : 'Free some, or wait.';
  return (
    `${opening}: ${denial.domainset} has room for ${size(available)} ` +
    `(${describeRoom(denial, size)}), ${size(pages - available)} short. ` +
    (describeSuggestion(denial.suggestion) ?? `No domainset would fit it now. ${remedy}`)
  );
}

function describeRoom(denial: DenialFacts, size: (pages: number) => string): string {
  const { room = NO_PAGES, capped = [] } = denial;
  const { mask } = domainsetOf(denial.domainset);
  const named = mask.slice(0, MOST_DOMAINS_NAMED).map((id) => {
    const cause = capped.includes(id) ? " under the tenant's limit there" : '';
    return `domain ${id}: ${size(pagesOn(room, id))}${cause}`;
  });
  const rest = mask.length - named.length;
  return named.join(', ') + (rest > 0 ? `, and ${rest} more` : '');
}

function describeSuggestion(suggestion: Suggestion | undefined): string | undefined {
  if (!suggestion) return undefined;
  const caveat = suggestion.widens ? ", which needs the tenant's partition widened" : '';
  return `It would fit under ${suggestion.domainset}${caveat}.`;
}
