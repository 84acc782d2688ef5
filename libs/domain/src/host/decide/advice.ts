import { domainsetOf } from '../../domainset/notation.js';
import { formatAtMost, formatBytes, formatPages } from '../../values/amount.js';
import { nameDomains } from '../../values/id-list.js';
import { domainsOf, NO_PAGES, pagesOn, totalPages } from '../../values/page-counts.js';
import { plural } from '../../values/text.js';
import type { Denial } from '../events.js';
import { holderOf } from '../governance.js';
import type { Shortage } from './denial.js';

/** What a message about a shortage is made from. */
export type DenialFacts = Shortage &
  Pick<Denial, 'tenant' | 'pages' | 'pageSize' | 'domainset'> &
  Partial<Pick<Denial, 'source' | 'thread' | 'object' | 'hugePages' | 'cells'>>;

const MOST_DOMAINS_NAMED = 8;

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
  const wait = !never && !futile && 'wait for room';
  return `${opening}: ${describeShortage(denial)} ${describeRemedy(denial, askLess, wait)}`;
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
      ? describeRemedy(facts, 'free some')
      : either('free some', 'widen that domainset', 'migrate allocations one at a time');
  const opening = `Nothing was moved. ${facts.tenant} cannot place ${what} on ${host}`;
  return `${opening}: ${describeShortage(facts)} ${remedy}`;
}

function describeShortage(denial: DenialFacts): string {
  const {
    domainset,
    source = 'tenant',
    pages,
    available,
    never,
    room = NO_PAGES,
    capped = [],
  } = denial;
  const { pageSize, hugePages, cells } = denial;
  // Huge pages are counted, as the kernel's files and their users count them.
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
  const ofThe = hugePages === undefined ? '' : ` of the ${plural(Number(size(pages)), 'page')}`;
  const manner =
    cells === undefined ? '' : ` on ${cells === 1 ? 'one domain' : `${cells} domains evenly`}`;
  return (
    `${subject} ${never ? 'can hold only' : 'has room for'} ${size(available)}${ofThe}${manner} ` +
    `(${domains.join(', ')}), ${size(pages - available)} short.${describeCauses(denial)}`
  );
}

function describeGeometry({ hugePages, cells }: DenialFacts): string {
  const ofPages = hugePages === undefined ? '' : ` of ${formatBytes(hugePages)} pages`;
  return `${ofPages}${cells === undefined ? '' : ` in ${plural(cells, 'cell')}`}`;
}

function describeCauses({ outside, heldUpBy, pageSize }: DenialFacts): string {
  const used = outside
    ? ` Outside use, which no grant covers, takes ${formatPages(totalPages(outside), pageSize)} of the room on ${nameDomains(domainsOf(outside))}.`
    : '';
  const kept =
    heldUpBy === undefined
      ? ''
      : ` Free memory is kept for a request that has waited since revision ${heldUpBy}, longer than the host's patience.`;
  return used + kept;
}

function describeRemedy(
  { suggestion, capped = [], hugePages, cells, pages, room = NO_PAGES }: DenialFacts,
  ...ways: (string | false)[]
): string {
  if (suggestion) {
    const caveat = suggestion.widens ? ", which needs the tenant's partition widened" : '';
    const enough =
      hugePages === undefined ? '' : `The host has enough ${formatBytes(hugePages)} pages. `;
    return `${enough}It would fit under ${suggestion.domainset}${caveat}.`;
  }
  const raise = capped.length > 0 && `raise its limit on ${nameDomains(capped)}`;
  const split =
    cells !== undefined &&
    pages <= totalPages(room) &&
    'ask without cells, to take what each domain has';
  return `No domainset would fit it now. ${either(...ways, split, raise) || 'Wait for less, or under a wider domainset.'}`;
}

/** One sentence from the remedies that apply, or nothing if none does. */
function either(...ways: (string | false)[]): string {
  const text = ways.filter(Boolean).join(', or ');
  return text && `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}
