import {
  type DenialFacts,
  describeDenial,
  domainsetOf,
  formatPages,
  nameDomains,
  pagesOn,
  totalPages,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import type { ExplainedPage, Explanation, Facts, Shortfall, Stamp } from './explanation.js';
import { listed, secondsBetween, span, spread } from './phrases.js';
import { placingFindings } from './placing-findings.js';

/** What the sentences need beside the answer. It too holds only what the caller may see. */
interface Background {
  readonly lack?: DenialFacts;
  /** The domains that the holders are ranked on. */
  readonly contested: readonly number[];
  readonly relief?: Logged;
}

export function findingsOf(facts: Facts, { lack, contested, relief }: Background): string[] {
  const { placing, shortfall, page } = facts;
  const hindered = placing ? placing.turningPoints.length > 0 : lack?.code === 'ENOMEM';
  return [
    outcome(facts),
    wait(facts, relief),
    governance(facts),
    ...(placing ? placingFindings(facts, placing) : []),
    ...(lack && shortfall ? shortage(facts, lack, shortfall) : []),
    hindered && holders(facts, contested),
    ...aftermath(facts),
    page && location(facts, page),
  ].filter((finding) => typeof finding === 'string');
}

function order({ actor, revision, reason }: Stamp): string {
  return `by ${actor} at revision ${revision}${reason ? ` ("${reason}")` : ''}`;
}

function outcome({ tenant, allocation, request, placing, life, status, pageSize }: Facts): string {
  const asked = `${tenant} asked for ${formatPages(request.pages, pageSize)} as ${allocation}`;
  const grant = life.find(({ what }) => what === 'granted');
  if (placing && grant?.pages) return `${asked}, and got ${spread(grant.pages, pageSize)}.`;
  if (status === 'denied') return `${asked}, and was denied.`;
  const ending = status === 'queued' ? 'is waiting' : 'gave up waiting';
  return `${asked} at revision ${request.revision}, and ${ending}.`;
}

function wait({ life: [first, second] }: Facts, relief: Logged | undefined): string | undefined {
  if (first?.what !== 'queued' || !second) return undefined;
  const waited = `It waited ${span(secondsBetween(first.time, second.time))}`;
  const command = relief?.command;
  if (!relief || !command) return `${waited}, until revision ${second.revision}.`;
  const cause =
    command.type === 'Free'
      ? `${command.tenant}'s ${command.allocation} was freed`
      : `room was made with ${command.type}`;
  return `${waited}, until ${cause} ${order(relief)}.`;
}

function governance({ policy, placing }: Facts): string {
  const { domainset, source, owner, narrowed, assigned } = policy;
  const subject = placing?.migrated ? `Its migration at revision ${placing.revision}` : 'It';
  const origin = narrowed ? 'narrowed to that in a change' : 'assigned';
  return (
    `${subject} came under ${domainset}, the domainset of ${source} ${owner}, ` +
    `${origin} ${order(assigned)}.`
  );
}

function shortage(facts: Facts, lack: DenialFacts, shortfall: Shortfall): string[] {
  if (facts.status === 'denied') return [describeDenial(facts.host, lack)];
  const { pages, available, code, limit = 0, used = 0 } = lack;
  if (pages <= available) return ['It fits at this revision, in the middle of a decision.'];
  const size = (count: number): string => formatPages(count, facts.pageSize);
  const [is, has] = facts.status === 'queued' ? ['is', 'has'] : ['was', 'had'];
  const cause =
    code === 'EDQUOT'
      ? `${facts.tenant} ${has} ${size(used)} under a limit of ${size(limit)}`
      : `there ${is} room for ${size(available)} on ${nameDomains(domainsetOf(lack.domainset).mask)}`;
  const findings = [`It ${is} ${size(pages - available)} short: ${cause}.`];
  if (shortfall.neverFits) {
    findings.push('Waiting cannot help: it is larger than its limits and domains allow.');
  }
  if (shortfall.remedy && shortfall.suggestion) {
    const { domainset, widens } = shortfall.suggestion;
    const caveat = widens ? ", which needs the tenant's partition widened" : '';
    findings.push(`It would be served now under ${domainset}${caveat}.`);
  }
  return findings;
}

function holders(facts: Facts, domains: readonly number[]): string | undefined {
  const size = (count: number): string => formatPages(count, facts.pageSize);
  const parts = facts.holders.map(({ tenant, used, largest }) => {
    const pages = domains.reduce((sum, id) => sum + pagesOn(used, id), 0);
    if (!largest) return `${tenant} ${size(pages)}`;
    const part = largest.pages === pages ? 'all' : size(largest.pages);
    return `${tenant} ${size(pages)} (${part} in ${largest.allocation})`;
  });
  const when = facts.status === 'queued' ? 'now' : 'then';
  return parts.length > 0
    ? `Held ${when} on ${nameDomains(domains)}: ${listed(parts)}.`
    : undefined;
}

function aftermath(facts: Facts): (string | false)[] {
  const { status, held, stranded, request, life, previousUse, nextUse, pageSize } = facts;
  const last = life.at(-1);
  const others = [previousUse, nextUse].flatMap((use) => (use === undefined ? [] : `${use}`));
  return [
    status === 'freed' && last !== undefined && `It was freed ${order(last)}.`,
    status === 'granted' &&
      totalPages(held) < request.pages &&
      `Part of it was freed, which leaves ${spread(held, pageSize)}.`,
    totalPages(stranded) > 0 &&
      `Stranded outside the partition until migrated: ${spread(stranded, pageSize)}.`,
    others.length > 0 && `The name was also used at revision ${others.join(' and at ')}.`,
  ];
}

function location({ placing }: Facts, { index, domain, firstChoice, held }: ExplainedPage): string {
  if (!placing) return `Page ${index} has not been placed.`;
  if (domain === undefined) return `Page ${index} was freed before the migration.`;
  const missed =
    (firstChoice ?? domain) === domain ? '' : `, not on its first choice, ${firstChoice ?? ''}`;
  return held
    ? `Page ${index} is on domain ${domain}${missed}.`
    : `Page ${index} was on domain ${domain}${missed}, until it was freed.`;
}
