import {
  countPages,
  type DenialFacts,
  describeCauses,
  describeDenial,
  describeGeometry,
  domainsetOf,
  formatBytes,
  formatPages,
  nameDomains,
  pagesOn,
  quote,
  totalPages,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import type { ExplainedPage, Facts, HeldUpBy, Shortfall, Stamp } from './explanation.js';
import { listed, secondsBetween, span, spread } from './phrases.js';
import { placingFindings } from './placing-findings.js';

/** Further facts for the sentences. Like the answer, they hold only what the caller may see. */
interface FindingContext {
  readonly denial?: DenialFacts;
  /** The domains that the holders are ranked on. */
  readonly contested: readonly number[];
  readonly relief?: Logged;
  /** Its lease or its timeout has run out, and no decision has ended it yet. */
  readonly overdue: boolean;
}

export function findingsOf(
  facts: Facts,
  { denial, contested, relief, overdue }: FindingContext,
): string[] {
  const { placing, shortfall, page } = facts;
  const isAsFound = facts.request.adopted && !placing?.migrated;
  const hindered = placing
    ? placing.turningPoints.length > 0 && !isAsFound
    : denial?.code === 'ENOMEM';
  return [
    outcome(facts),
    wait(facts, relief),
    ...(isAsFound ? ['It was already running, so no policy placed it.'] : [governance(facts)]),
    ...(placing && !isAsFound ? placingFindings(facts, placing) : []),
    ...(denial && shortfall ? shortage(facts, denial, shortfall) : []),
    shortfall?.heldUpBy && holdUp(shortfall.heldUpBy, facts),
    reservations(facts),
    hindered && holders(facts, contested),
    hindered && placing && outsideUse(facts, contested),
    deadline(facts, overdue),
    ...laterEvents(facts),
    page && location(facts, page),
  ].filter((finding) => typeof finding === 'string');
}

function attribution({ actor, revision, reason }: Stamp): string {
  return `by ${actor} at revision ${revision}${reason ? ` ("${reason}")` : ''}`;
}

function outcome({ tenant, allocation, request, placing, life, status, pageSize }: Facts): string {
  const size = formatPages(request.pages, pageSize) + describeGeometry(request);
  const workload = request.workload === undefined ? '' : ` for ${quote(request.workload)}`;
  const asked = `${tenant} asked for ${size} as ${allocation}${workload}`;
  const grant = life.find(({ what }) => what === 'granted');
  if (request.adopted && grant?.pages) {
    return `${tenant} adopted ${size} as ${allocation}${workload}: ${spread(grant.pages, pageSize)}.`;
  }
  if (placing && grant?.pages) return `${asked}, and got ${spread(grant.pages, pageSize)}.`;
  if (status === 'denied') return `${asked}, and was denied.`;
  const stopped = life.at(-1)?.expired ? 'waited until its timeout ran out' : 'gave up waiting';
  const ending = status === 'queued' ? 'is waiting' : stopped;
  return `${asked} at revision ${request.revision}, and ${ending}.`;
}

function wait({ life: [first, second] }: Facts, relief: Logged | undefined): string | undefined {
  if (first?.what !== 'queued' || !second) return undefined;
  const waited = `It waited ${span(secondsBetween(first.time, second.time))}`;
  if (relief && 'expired' in relief.data) {
    const what = relief.type === 'PagesFreed' ? 'lease' : 'timeout';
    const whose = `${relief.data.tenant}'s ${relief.data.allocation}`;
    return `${waited}, until the ${what} of ${whose} ran out at revision ${relief.revision}.`;
  }
  const command = relief?.command;
  if (!relief || !command) return `${waited}, until revision ${second.revision}.`;
  const cause =
    command.type === 'Free'
      ? `${command.tenant}'s ${command.allocation} was freed`
      : `room was made with ${command.type}`;
  return `${waited}, until ${cause} ${attribution(relief)}.`;
}

function governance({ policy, placing }: Facts): string {
  const { domainset, source, owner, narrowed, assigned } = policy;
  const subject = placing?.migrated ? `Its migration at revision ${placing.revision}` : 'It';
  if (source === 'request') return `${subject} came under ${domainset}, which it asked for.`;
  const origin = narrowed ? 'narrowed to that in a change' : 'assigned';
  return (
    `${subject} came under ${domainset}, the domainset of ${source} ${owner}, ` +
    `${origin} ${attribution(assigned)}.`
  );
}

function shortage(facts: Facts, denial: DenialFacts, shortfall: Shortfall): string[] {
  if (facts.status === 'denied') return [describeDenial(facts.host, denial)];
  const { pages, available, code, limit = 0, used = 0 } = denial;
  if (pages <= available) return ['It fits at this revision, in the middle of a decision.'];
  const size = (count: number): string => formatPages(count, facts.pageSize);
  const [is, has] = facts.status === 'queued' ? ['is', 'has'] : ['was', 'had'];
  const cause =
    code === 'EDQUOT'
      ? `${facts.tenant} ${has} ${size(used)} under a limit of ${size(limit)}`
      : `there ${is} room for ${size(available)}${describeGeometry(denial)} on ` +
        nameDomains(domainsetOf(denial.domainset).mask);
  const findings = [
    `It ${is} ${size(pages - available)} short: ${cause}.${describeCauses(denial)}`,
  ];
  if (shortfall.neverFits) {
    findings.push('Waiting cannot help: it is larger than its limits and domains allow.');
  }
  if (denial.reservedForOthers === 'lasting') {
    findings.push('Waiting will not free that memory. Ask for less, or ask an administrator.');
  }
  if (shortfall.remedy && shortfall.suggestion) {
    const { domainset, widens } = shortfall.suggestion;
    const caveat = widens ? ", which needs the tenant's partition widened" : '';
    findings.push(`It would be served now under ${domainset}${caveat}.`);
  }
  return findings;
}

function holdUp({ tenant, allocation, pages }: HeldUpBy, { pageSize }: Facts): string | false {
  if (tenant === undefined || allocation === undefined || pages === undefined) return false;
  return `That request is ${tenant}'s ${allocation}, for ${formatPages(pages, pageSize)}.`;
}

function reservations({ reservations: all = [], status, pageSize }: Facts): string | false {
  const parts = all.map(({ tenant, reserved, unused }) => {
    const isIdle = totalPages(unused) === totalPages(reserved);
    const part = isIdle ? 'all' : formatPages(totalPages(unused), pageSize);
    return `${spread(reserved, pageSize)} for ${tenant} (${part} unused)`;
  });
  return parts.length > 0 && `Reserved ${status === 'queued' ? 'now' : 'then'}: ${listed(parts)}.`;
}

function outsideUse({ domains, pageSize }: Facts, contested: readonly number[]): string | false {
  const outside = countPages(
    contested,
    (id) => domains.find((each) => each.id === id)?.outside ?? 0,
  );
  return totalPages(outside) > 0 && `In use then without a grant: ${spread(outside, pageSize)}.`;
}

function deadline({ status, expiresAt, request }: Facts, overdue: boolean): string | false {
  if (expiresAt === undefined) return false;
  const what = status === 'queued' ? 'timeout' : 'lease';
  if (overdue) return `Its ${what} has run out, and the host's next decision will end it.`;
  return status === 'queued'
    ? `It waits for ${span(secondsBetween(request.time, expiresAt))} at most.`
    : 'It is a lease, and ends unless it is renewed in time.';
}

function holders(facts: Facts, domains: readonly number[]): string | undefined {
  const size = (count: number): string => formatPages(count, facts.pageSize);
  const parts = facts.holders.map(({ tenant, used, largest }) => {
    const pages = domains.reduce((sum, id) => sum + pagesOn(used, id), 0);
    if (!largest) return `${tenant} ${size(pages)}`;
    const part = largest.pages === pages ? 'all' : size(largest.pages);
    return `${tenant} ${size(pages)} (${part} in ${largest.allocation})`;
  });
  const { hugePages } = facts.request;
  const pool = hugePages === undefined ? '' : `, in ${formatBytes(hugePages)} pages`;
  const when = facts.status === 'queued' ? 'now' : 'then';
  return parts.length > 0
    ? `Held ${when} on ${nameDomains(domains)}${pool}: ${listed(parts)}.`
    : undefined;
}

function laterEvents(facts: Facts): (string | false)[] {
  const { status, held, stranded, request, life, previousUse, nextUse, pageSize } = facts;
  const last = life.at(-1);
  const changed = life.findLast(({ what }) => ['resized', 'moving', 'settled'].includes(what));
  const others = [previousUse, nextUse].flatMap((use) => (use === undefined ? [] : `${use}`));
  return [
    status === 'freed' &&
      last !== undefined &&
      (last.expired
        ? `Its lease ran out at revision ${last.revision}.`
        : `It was freed ${attribution(last)}.`),
    status === 'granted' &&
      (changed
        ? `It was last resized or moved ${attribution(changed)}, and is charged ${spread(held, pageSize)}.`
        : totalPages(held) < request.pages &&
          `Part of it was freed, which leaves ${spread(held, pageSize)}.`),
    last?.obstacle !== undefined && `That was not carried out whole. ${last.obstacle}`,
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
