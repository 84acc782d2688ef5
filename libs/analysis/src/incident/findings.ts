import {
  describeFinding,
  formatBytes,
  isLeftover,
  labelOf,
  nameDomains,
  quote,
  undoOf,
} from '@domainset/domain';
import type { OomReport } from '@domainset/text';
import { listed, secondsBetween, span } from '../explain/phrases.js';
import { describeBinding } from './allocator.js';
import { diagnose, isReached } from './cause.js';
import { askerOf, nameKiller, nameProcess, swapOf } from './report-findings.js';
import type { Holder, IncidentStory, Shortage } from './story.js';

type Facts = Omit<IncidentStory, 'findings' | 'caveats'>;

/** What happened, the culprit, the victim, the decisions behind it, and why nothing stopped it. */
export function findingsOf(facts: Facts, report?: OomReport, onlyTenant?: string): string[] {
  const { holders } = facts;
  const [victim, culprit] = [facts.victim, facts.culprit].map((named) =>
    holders.find(({ workload }) => workload === named?.workload),
  );
  return [
    [whatHappened(facts), ...(report ? whyOf(facts, report) : []), roomElsewhere(facts)]
      .filter(Boolean)
      .join(' '),
    cascadeOf(facts),
    culprit ? describeCulprit(culprit, facts) : describeNoCulprit(facts, onlyTenant),
    victim && victim !== culprit && describeVictim(victim, facts),
    report && askerOf(report),
    report?.memory?.swap?.bytes ? swapOf(report) : undefined,
    ...describeDecisions(facts),
    culprit && !isLeftover(culprit.workload) && unenforced(culprit, facts),
    onlyTenant !== undefined && `Only the workloads of ${onlyTenant} are shown.`,
  ].filter((each) => typeof each === 'string');
}

function nameShortage({ kind, domains, pageSize = 0, cgroup, size }: Shortage): string {
  const place = domains.length > 0 ? nameDomains(domains) : 'the whole host';
  if (kind === 'pool') return `the pool of ${formatBytes(pageSize)} pages on ${place}`;
  if (kind !== 'limit') return place;
  return `the limit${size === undefined ? '' : ` of ${formatBytes(size)}`} on /${cgroup}`;
}

/** Whether the cause is that what the story measures was used up. */
export function isExhaustion({ cause }: Pick<Facts, 'cause'>): boolean {
  return cause === 'limit' || cause === 'domain' || cause === 'host';
}

function whatHappened(facts: Facts): string {
  const { kind, killer, victim = {}, shortage, guard, host } = facts;
  if (guard) {
    const undo = undoOf(guard, host);
    return describeFinding(guard) + (undo === undefined ? '' : ` To undo it: ${undo}.`);
  }
  const what = nameShortage(shortage);
  const ranOut = `${what} ${shortage.kind === 'limit' ? 'was reached' : killer ? 'ran low' : 'ran out'}`;
  if (kind === 'pressure') return `Tasks kept waiting for memory, on ${what}.`;
  if (kind === 'allocation-failure')
    return `Nothing was killed. One allocation by ${nameProcess(victim)} failed.`;
  if (kind !== 'oom-kill') return `${ranOut.charAt(0).toUpperCase()}${ranOut.slice(1)}.`;
  const { workload, tenant, pid } = victim;
  const owner = workload === undefined ? undefined : nameWorkload({ workload, tenant });
  const whom =
    killer === 'systemd-oomd' && pid === undefined && owner
      ? owner
      : nameProcess(victim) + (owner ? ` of ${owner}` : '');
  const why = isExhaustion(facts)
    ? `, because ${ranOut}`
    : shortage.isThrottle
      ? `, which was slowed at ${what}`
      : '';
  return `${nameKiller(killer)} killed ${whom}${why}.`;
}

/** What the report adds to the first sentence. */
function whyOf(facts: Facts, report: OomReport): readonly string[] {
  const { limit, killer, outcome, constraint } = report;
  const isOtherLimit =
    limit && (isReached(limit.swap) || (!isReached(limit) && limit.used !== undefined));
  if (!isExhaustion(facts) || isOtherLimit || (killer ?? outcome)) return diagnose(report).findings;
  return constraint === 'CONSTRAINT_MEMORY_POLICY' ? [`${describeBinding(report)}.`] : [];
}

function roomElsewhere(facts: Facts): string | undefined {
  const { kind, elsewhere = [] } = facts.shortage;
  if (kind === 'limit' || elsewhere.length === 0 || !isExhaustion(facts)) return undefined;
  const rooms = elsewhere.map(({ domain, room }) => `${formatBytes(room)} on domain ${domain}`);
  return `There was room elsewhere: ${listed(rooms)}.`;
}

function cascadeOf({ follows, followedBy, time }: Facts): string | undefined {
  if (follows !== undefined)
    return `It was an echo of a kill ${span(secondsBetween(follows, time))} before.`;
  const names = followedBy.map((each) =>
    each.workload === undefined ? nameProcess(each) : `${nameProcess(each)} of ${each.workload}`,
  );
  return names.length > 0 ? `The same shortage then cost ${listed(names)}.` : undefined;
}

function describeCulprit(holder: Holder, { culprit, time, shortage, guard }: Facts): string {
  const { held, grew, since, allowedDomains } = holder;
  const name = nameWorkload(holder);
  if (isLeftover(holder.workload)) {
    const who = holder.workload.endsWith('#left')
      ? labelOf(name)
      : `A workload in ${holder.workload.slice('unit:'.length)}, which the recording cannot name,`;
    return `${who} had ended, and left ${formatBytes(held)} in tmpfs or shared memory.`;
  }
  const rise = grew === held ? 'from nothing' : `by ${formatBytes(grew)}`;
  const growth =
    since === undefined
      ? `It held ${formatBytes(held)}`
      : `In ${span(secondsBetween(since, time))} it grew ${rise} to ${formatBytes(held)}`;
  const action =
    culprit?.because === 'took'
      ? `${name} took ${guard ? 'most' : 'the last'} of it. ${growth}`
      : `${name} held most beyond a grant: ${formatBytes(held)}`;
  const isConfined = allowedDomains && shortage.kind === 'domains';
  const confined = isConfined ? ` It could use only ${nameDomains(allowedDomains)}.` : '';
  return `${action}, ${entitlement(holder)}.${confined}`;
}

function describeNoCulprit(facts: Facts, tenant?: string): string | undefined {
  const { holders, shortage, preventions, cause } = facts;
  if (holders.length === 0 || cause === 'zone' || cause === 'fragmentation') return undefined;
  if (tenant !== undefined) return `No workload of ${tenant} is found to have caused it.`;
  const isExplained = shortage.kind === 'pool' || preventions.length > 0;
  return isExplained
    ? 'No workload is to blame: none held much beyond a grant.'
    : 'No workload can be named as the cause.';
}

function describeVictim(victim: Holder, { kind, killer, shortage }: Facts): string {
  const state =
    victim.held === 0
      ? `${victim.workload} held nothing there`
      : `${victim.workload} held ${formatBytes(victim.held)}, ${entitlement(victim)}`;
  if (kind !== 'oom-kill' || killer) return `${state}.`;
  const among = shortage.kind === 'limit' ? 'under the limit' : 'that may use that memory';
  return `${state}. The kernel picks the largest process ${among}, weighted by oom_score_adj, and not the one that grew.`;
}

/** Only policy changes and denials get a sentence, because grants and rules are routine. */
function describeDecisions({ decisions, time }: Facts): string[] {
  const notable = decisions.filter(({ kind }) => kind === 'policy' || kind === 'denial');
  return notable.map(({ kind, workload, text, actor, revision, reason, time: then }) => {
    const lead =
      kind === 'policy' ? `The grant of ${workload} followed a policy change` : 'It had asked';
    const why = reason === undefined ? '' : ` (${quote(reason)})`;
    return `${lead} ${span(secondsBetween(then, time))} before: ${text}, by ${actor} at revision ${revision}${why}.`;
  });
}

function unenforced({ standing, tenant }: Holder, facts: Facts): string | undefined {
  const { host, mode, shortage } = facts;
  if (shortage.kind === 'limit') return undefined;
  if (standing === 'ungranted' && tenant === undefined)
    return 'No rule gives it to a tenant, so no grant bounds it.';
  return mode === 'watch'
    ? `${host} was in watch mode, in which no workload is held to a grant.`
    : `${host} was in ${mode} mode, yet it was not held to a grant. "domainset hooks status" on the host shows what is admitted.`;
}

function entitlement({ standing, granted, allocation }: Holder): string {
  if (standing === 'ungranted') return 'with no grant there';
  const grant = allocation === undefined ? "its share of its tenant's grants," : 'its grant of';
  return `${standing} ${grant} ${formatBytes(granted)}`;
}

function nameWorkload({ workload, tenant }: Pick<Holder, 'workload' | 'tenant'>): string {
  return tenant === undefined ? workload : `${tenant}'s ${workload}`;
}
