import { domainsetOf } from '../../domainset/notation.js';
import { formatAtMost, formatBytes, formatPages } from '../../values/amount.js';
import { nameDomains } from '../../values/id-list.js';
import { domainsOf, NO_PAGES, pagesOn, totalPages } from '../../values/page-counts.js';
import { plural } from '../../values/text.js';
import type { Denial } from '../events.js';
import { holderOf } from '../governance.js';
import type { Geometry, Host } from '../state.js';
import { type Reserved, reservedForOthers, type Shortage } from './denial.js';

/** What a message about a shortage is made from. */
export type DenialFacts = Shortage &
  Pick<Denial, 'tenant' | 'pages' | 'pageSize' | 'domainset'> &
  Partial<Pick<Denial, 'source' | 'thread' | 'object' | 'hugePages' | 'cells'>> & {
    readonly reservedForOthers?: Reserved;
  };

const MOST_DOMAINS_NAMED = 8;

/** Adds whether others' reservations cause the shortage, which only the host's state shows. */
export function withReservations(host: Host, facts: DenialFacts): DenialFacts {
  const tenant = host.tenants.get(facts.tenant);
  return { ...facts, reservedForOthers: tenant && reservedForOthers(host, tenant, facts) };
}

/** What is short, where, by how much, and what would fit. */
export function describeDenial(host: string, denial: DenialFacts): string {
  const { tenant, pages, available, never, futile, pageSize } = denial;
  const size = (count: number): string => formatPages(count, pageSize);
  const opening = `${tenant} ${never ? 'can never' : 'cannot'} get ${size(pages)}${describeGeometry(denial)} on ${host}`;
  const askLess = available > 0 && `ask for at most ${formatAtMost(available, pageSize)}`;

  if (denial.code === 'EDQUOT') {
    const { limit = 0, used = 0 } = denial;
    const holding = used > 0 ? ` and it holds ${size(used)}` : '';
    const remedy = either(askLess || (pages <= limit && 'free some'), 'raise the limit');
    const excess = size(used + pages - limit);
    return `${opening}: its limit is ${size(limit)}${holding}, ${excess} short. ${remedy}`;
  }
  const otherwise =
    denial.reservedForOthers === 'lasting'
      ? 'ask an administrator'
      : !never && !futile && 'wait for room';
  return `${opening}: ${describeShortage(denial)} ${describeRemedy(denial, askLess, otherwise)}`;
}

/**
 * A migration can neither wait nor ask for less. If it spans several domainsets, `stoppedAt` names
 * the allocation that did not fit, and no domainset is suggested: a later one might still fail.
 */
export function describeFailedMigration(
  host: string,
  facts: DenialFacts,
  stoppedAt?: string,
): string {
  const size = formatPages(facts.pages, facts.pageSize);
  const what =
    stoppedAt === undefined ? size : `${stoppedAt} (${size}) after its older allocations`;
  const remedy =
    stoppedAt === undefined
      ? describeRemedy({ ...facts, cells: undefined }, 'free some')
      : either('free some', 'widen that domainset', 'migrate allocations one at a time');
  const opening = `Nothing was moved. ${facts.tenant} cannot place ${what} on ${host}`;
  return `${opening}: ${describeShortage(facts)} ${remedy}`;
}

function describeShortage(denial: DenialFacts): string {
  const { domainset, source = 'tenant', pages, pageSize, hugePages, cells } = denial;
  const { available, never, room = NO_PAGES, capped = [] } = denial;
  // Huge pages are shown as a count, not a size, as the kernel shows them.
  const size = (count: number): string =>
    hugePages === undefined ? formatPages(count, pageSize) : `${(count * pageSize) / hugePages}`;
  const { mask } = domainsetOf(domainset);
  const domains = mask.slice(0, MOST_DOMAINS_NAMED).map((id) => {
    const cause = capped.includes(id) ? " under the tenant's limit there" : '';
    return `domain ${id}: ${size(pagesOn(room, id))}${cause}`;
  });
  if (mask.length > domains.length) domains.push(`and ${mask.length - domains.length} more`);
  const holder = holderOf(source, denial);
  const subject = `${domainset}${holder === undefined ? '' : `, set on ${holder},`}`;
  const ordinary = denial.otherPool ? ' of ordinary memory' : '';
  const ofThe =
    hugePages === undefined ? ordinary : ` of the ${plural(Number(size(pages)), 'page')}`;
  const manner =
    cells === undefined ? '' : ` on ${cells === 1 ? 'one domain' : `${cells} domains evenly`}`;
  return (
    `${subject} ${never ? 'can hold only' : 'has room for'} ${size(available)}${ofThe}${manner} ` +
    `(${domains.join(', ')}), ${size(pages - available)} short.${describeCauses(denial)}${describeOtherPool(denial)}`
  );
}

/** ` of 1 GiB pages in 2 cells`, to follow a size. */
export function describeGeometry({ hugePages, cells }: Geometry): string {
  const ofPages = hugePages === undefined ? '' : ` of ${formatBytes(hugePages)} pages`;
  return `${ofPages}${cells === undefined ? '' : ` in ${plural(cells, 'cell')}`}`;
}

/** Why there is less room than the domains' sizes suggest. Each sentence starts with a space. */
export function describeCauses(facts: DenialFacts): string {
  const { outside, heldUpBy, systemReserve, pageSize } = facts;
  const size = (count: number): string => formatPages(count, pageSize);
  return [
    systemReserve && ` The system's reserve keeps back ${size(systemReserve)}.`,
    facts.reservedForOthers && ' Memory there is reserved for others.',
    outside &&
      ` Outside use, which no grant covers, takes ${size(totalPages(outside))} of the room on ` +
        `${nameDomains(domainsOf(outside))}.`,
    heldUpBy !== undefined &&
      ` Free memory is kept for a request that has waited since revision ${heldUpBy}, longer ` +
        "than the host's patience.",
  ]
    .filter(Boolean)
    .join('');
}

function describeOtherPool({ otherPool, hugePages, pages, pageSize }: DenialFacts): string {
  if (!otherPool) return '';
  const { hugePages: size, available } = otherPool;
  const kind = size === undefined ? 'ordinary memory' : `${formatBytes(size)} pages`;
  if (hugePages !== undefined) return available < pages ? '' : ` There is room for it in ${kind}.`;
  const free = formatPages(available, pageSize);
  return ` Another ${free} is free in ${kind}, which only a request for that page size gets.`;
}

function describeRemedy(facts: DenialFacts, ...remedies: (string | false)[]): string {
  const { suggestion, capped = [], cells, pages, room = NO_PAGES } = facts;
  if (suggestion) {
    const caveat = suggestion.widens ? ", which needs the tenant's partition widened" : '';
    return `${describeSpread(facts)}It would fit under ${suggestion.domainset}${caveat}.`;
  }
  const raise = capped.length > 0 && `raise its limit on ${nameDomains(capped)}`;
  if (cells !== undefined && pages <= totalPages(room)) {
    const enough = fewestCells(facts);
    const split = enough ? `ask for ${plural(enough, 'cell')}` : 'ask without cells';
    return describeSpread(facts) + either(`${split}, which would fit now`, ...remedies, raise);
  }
  return `No domainset would fit it now. ${either(...remedies, raise) || 'Wait for less, or under a wider domainset.'}`;
}

/** Points out that the host has enough huge pages, but not where the request needs them. */
function describeSpread(facts: DenialFacts): string {
  const { hugePages, cells, pages, pageSize, domainset, room = NO_PAGES } = facts;
  if (hugePages === undefined) return '';
  const enough = `The host has enough ${formatBytes(hugePages)} pages`;
  const { mask } = domainsetOf(domainset);
  if (mask.length > 1 && cells !== 1) return `${enough}. `;
  const best = mask.reduce((a, b) => (pagesOn(room, b) > pagesOn(room, a) ? b : a));
  const [has, needs] = [pagesOn(room, best), pages].map((count) => (count * pageSize) / hugePages);
  return `${enough}, but domain ${best} has ${has} of the ${needs}. `;
}

/** The least number of even parts that the room would take, or 0 if there is none. */
function fewestCells({ pages, pageSize, hugePages = pageSize, room = {} }: DenialFacts): number {
  const unit = hugePages / pageSize;
  const roomiest = Object.values(room).sort((a, b) => b - a);
  return (
    1 + roomiest.findIndex((each, before) => each >= unit * Math.ceil(pages / unit / (before + 1)))
  );
}

/** One sentence from the remedies that apply, or nothing if none does. */
function either(...remedies: (string | false)[]): string {
  const text = remedies.filter(Boolean).join(', or ');
  return text && `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}
