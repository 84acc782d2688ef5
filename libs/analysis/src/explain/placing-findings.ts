import { domainsetOf, formatPages, pagesOn, plural, totalPages } from '@domainset/domain';
import type { Facts, Placing, TurningPoint } from './explanation.js';
import { share, spread } from './phrases.js';

const MOST_TURNS_LISTED = 8;

/** Describes the first-choice domain, each turning point, and where the pages ended up. */
export function placingFindings(facts: Facts, placing: Placing): string[] {
  const { turningPoints, spilled, placement, migrated } = placing;
  const size = (pages: number): string => formatPages(pages, facts.pageSize);
  const pages = totalPages(placement);
  const isByDistance = facts.policy.fallback === 'nearest' && spilled > 0;
  const unlisted = turningPoints.length - MOST_TURNS_LISTED;
  return [
    migrated && `That left ${spread(placement, facts.pageSize)}.`,
    firstChoice(facts),
    ...turningPoints.slice(0, MOST_TURNS_LISTED).map((point) => turn(facts, point, pages)),
    unlisted > 0 && `${plural(unlisted, 'more turning point')} followed.`,
    placing.phases.some(({ search }) => search === 2) &&
      'Every domain with room was low, so pages were taken from below the watermarks.',
    spilled > 0 && `${size(spilled)} (${share(spilled, pages)}) missed the first choice.`,
    isByDistance && 'The host falls back to the nearest domain that has room, as Linux does.',
    locality(facts, placing),
  ].filter((finding) => typeof finding === 'string');
}

function firstChoice({ policy, request: { cpu, local, cells, choose } }: Facts): string {
  const { policy: rule, mask, weights, preferred } = domainsetOf(policy.domainset);
  const domain = policy.firstChoice;
  if (mask.length === 1) return `Its domainset allows only domain ${mask.join()}.`;
  if (cells !== undefined) {
    const which = choose === 'pack' ? 'least room that would hold it' : 'most room';
    return cells === 1
      ? `It went whole to the domain with the ${which}.`
      : `Each of its ${cells} cells went whole to another domain, that with the ${which}.`;
  }
  if (domain !== undefined) {
    const manner = weights ? ', as many in a row as each has weight' : '';
    if (rule === 'interleave')
      return `Its stripes went round the mask from domain ${domain}${manner}.`;
    const among =
      local === undefined ? 'lowest preferred one' : `preferred one nearest to CPU ${cpu ?? ''}`;
    const why =
      rule === 'prefer'
        ? `the ${preferred ? among : 'preferred one'}`
        : `local to CPU ${cpu ?? ''}`;
    return `Its first choice was domain ${domain}, ${why}.`;
  }
  if (rule === 'round-robin') return 'Its pages went round the mask, one to each domain in turn.';
  const why =
    local === undefined
      ? 'no CPU of a domain was named'
      : `CPU ${cpu ?? ''} is on domain ${local}, outside the mask`;
  return `First-touch had no first choice, as ${why}, so its pages went round the mask.`;
}

function turn(facts: Facts, point: TurningPoint, pages: number): string {
  const { domain, became, already, rest, page } = point;
  const size = (count: number): string => formatPages(count, facts.pageSize);
  const minFree = facts.domains.find(({ id }) => id === domain)?.minFree ?? 0;
  const state = {
    low: `low (under ${size(minFree)} free)`,
    full: 'full',
    limit: `at ${facts.tenant}'s limit there`,
    reserved: "down to other tenants' reservations",
    kept: "kept for a request that had outlasted the host's patience",
  }[became];
  if (already) return `Domain ${domain} was already ${state}.`;
  const left = totalPages(rest);
  if (left === 0) return `Its last page left domain ${domain} ${state}.`;
  return (
    `After ${size(pages - left)}, at page ${page}, domain ${domain} was ${state}. ` +
    `From there on it got ${spread(rest, facts.pageSize)}.`
  );
}

function locality(
  { request: { cpu, local, thread } }: Facts,
  { placement }: Placing,
): string | false {
  if (cpu === undefined || local === undefined) return false;
  const near = share(pagesOn(placement, local), totalPages(placement));
  return `Thread ${thread}, on CPU ${cpu} in domain ${local}, got ${near} of it locally.`;
}
