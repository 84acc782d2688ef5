import {
  formatBytes,
  type Gap,
  type IncidentFacts,
  partsOf,
  type Picture,
  RECORDING,
  type Victim,
} from '@domainset/domain';
import type { OomReport } from '@domainset/text';
import type { Reader } from '../explain/explain.js';
import { span } from '../explain/phrases.js';
import { isoTime } from '../history/period.js';
import { growthOf, peaksOver } from '../recording/growth.js';
import { holdingsOf, type WorkloadHolding } from '../recording/holdings.js';
import type { TimedPicture } from '../recording/visitor.js';
import { diagnose } from './cause.js';
import { culpritOf } from './culprit.js';
import { DecisionFinder, type Past } from './decisions.js';
import { type DescribedPart, describeParts } from './describe-parts.js';
import { findingsOf } from './findings.js';
import {
  beforeTheKill,
  type LateGrowth,
  lateGrowthOf,
  withLateGrowth,
  workloadOfCgroup,
} from './late-growth.js';
import { preventionsOf } from './preventions.js';
import { cluesIn } from './report-findings.js';
import { partsOfReport } from './report-parts.js';
import { type ShortageMeter, shortageMeterOf } from './shortage-meter.js';
import type { Cause, Decision, IncidentStory } from './story.js';

/** All that is known of an incident. */
export interface IncidentContext {
  readonly incident: IncidentFacts & { readonly host: string; readonly id?: string };
  readonly report?: OomReport;
  /** The pictures before it, oldest first. The last entry has none, and marks where they end. */
  readonly timeline: readonly TimedPicture[];
  readonly gaps: readonly Gap[];
  readonly past: Past;
  /** The later victims of its cascade that the reader may see. */
  readonly followedBy?: readonly Victim[];
}

/** The story before anything is hidden from its reader, or put in words. */
type Reconstruction = Pick<
  IncidentStory,
  'shortage' | 'culprit' | 'preventions' | 'cause' | 'parts'
> & {
  readonly timeline: readonly TimedPicture[];
  readonly holdings: readonly WorkloadHolding[];
  readonly late: readonly LateGrowth[];
};

const MOST_HOLDERS = 10;

/** For a tenant, other tenants' data is removed before any sentence is written. */
export async function tellIncident(known: IncidentContext, reader: Reader): Promise<IncidentStory> {
  const context = normalised(known);
  const { incident, report, gaps, past } = context;
  const meter = shortageMeterOf(incident, report, picturesIn(context.timeline).at(-1));
  const whole = reconstruct(context, meter);
  const seen = reader.onlyTenant === undefined ? whole : ofTenant(whole, reader.onlyTenant);
  const { timeline, holdings, shortage, culprit, preventions, cause, parts } = seen;

  const involved = [incident.victim?.workload, culprit?.workload];
  const holders = holdings
    .filter(({ workload }, rank) => rank < MOST_HOLDERS || involved.includes(workload))
    .map((each) => ({ ...each, ...growthOf(timeline, each.workload, meter.heldBy) }));
  const [victim, blamed] = involved.map((name) =>
    holders.find(({ workload }) => workload === name),
  );
  const suspect = blamed ?? holders.toSorted((a, b) => b.grew - a.grew)[0];
  const finder = new DecisionFinder(past, meter.pools, reader);
  const decisions: Decision[] = suspect ? await finder.behind(suspect) : [];
  const victimsGrant = victim && victim !== suspect && (await finder.grant(victim));
  if (victimsGrant) decisions.push(victimsGrant);

  const facts = {
    ...incident,
    revision: past.host.revision,
    mode: past.host.settings.mode,
    cause,
    shortage,
    parts,
    followedBy: context.followedBy ?? [],
    culprit,
    holders,
    omittedHolders: holdings.length - holders.length,
    from: isoTime(timeline[0]?.time ?? Date.parse(incident.time)),
    gaps,
    decisions: decisions.sort((a, b) => a.revision - b.revision),
    preventions,
  };
  const isWhole = reader.onlyTenant === undefined;
  return {
    ...facts,
    findings: findingsOf(facts, isWhole ? report : undefined, reader.onlyTenant),
    caveats: caveatsOf(context, seen, meter, isWhole),
  };
}

/** Names the victim's workload if only its cgroup is known, and drops pictures that would mislead. */
function normalised(context: IncidentContext): IncidentContext {
  const { incident, timeline } = context;
  const end = timeline.at(-1)?.time ?? -Infinity;
  if (Date.parse(incident.time) - end > RECORDING.silenceMs) return { ...context, timeline: [] };
  const { cgroup, workload } = incident.victim ?? {};
  const [found] =
    cgroup === undefined || workload !== undefined
      ? []
      : picturesIn(timeline)
          .slice(-2)
          .flatMap((picture) => workloadOfCgroup(picture, cgroup) ?? []);
  const victim = found
    ? { ...incident.victim, workload: found.workload, tenant: found.tenant }
    : incident.victim;
  const before = incident.kind === 'oom-kill' ? beforeTheKill(timeline, victim) : timeline;
  return { ...context, incident: { ...incident, victim }, timeline: before };
}

function reconstruct(context: IncidentContext, meter: ShortageMeter): Reconstruction {
  const { incident, report, past } = context;
  const { host } = past;
  const sampled = picturesIn(context.timeline).at(-1);
  const remedy = report && diagnose(report).remedy;
  const tuning = remedy ? [{ kind: 'tune', bytes: 0, relief: 0, ...remedy } as const] : [];
  if (!sampled) {
    const account = { cause: causeOf(context, meter), parts: partsIn(report, meter) };
    return {
      ...account,
      shortage: meter.shortage,
      preventions: tuning,
      timeline: [],
      holdings: [],
      late: [],
    };
  }

  const late = report ? lateGrowthOf(report, incident.victim, { last: sampled, host, meter }) : [];
  const last = withLateGrowth(sampled, late, meter);
  const time = Date.parse(incident.time);
  const timeline = [...context.timeline, late.length > 0 ? { time, picture: last } : { time }];
  const holdings = holdingsOf(
    last.workloads.filter((each) => meter.concerns(each)),
    host,
    meter.pools,
  ).filter(({ workload, held }) => held > 0 || workload === incident.victim?.workload);
  const shortage = {
    ...meter.shortage,
    size: meter.size(last),
    room: meter.room(last),
    series: peaksOver(timeline, (picture) => meter.size(picture) - meter.room(picture)),
    elsewhere: meter.elsewhere(last),
  };
  const cause = causeOf(context, meter, last);
  const account = {
    cause,
    parts: partsIn(report, meter, last),
    shortage,
    timeline,
    holdings,
    late,
  };
  if (['requested', 'zone', 'fragmentation'].includes(cause))
    return { ...account, preventions: tuning };

  // The guard saw who grew, at a finer grain than the recording has.
  const grower =
    incident.kind === 'domain-filling'
      ? holdings.find(({ workload }) => workload === incident.guard?.workload)
      : undefined;
  const culprit = grower
    ? ({ workload: grower.workload, tenant: grower.tenant, because: 'took' } as const)
    : culpritOf(picturesIn(timeline), holdings, meter);
  const blamed = holdings.find(({ workload }) => workload === culprit?.workload);
  const isUnderstood = culprit !== undefined || meter.isTight(last);
  const circumstances = {
    host,
    meter,
    shortage,
    holdings,
    last,
    culprit: blamed,
    victim: incident.victim?.workload,
  };
  return {
    ...account,
    culprit,
    preventions: [...(isUnderstood ? preventionsOf(circumstances) : []), ...tuning],
  };
}

/** By the report if that settles it, and else by what the recording shows was nearly used up. */
function causeOf(
  { incident, report }: IncidentContext,
  meter: ShortageMeter,
  last?: Picture,
): Cause {
  const stated = report && diagnose(report).cause;
  if (stated && stated !== 'unknown') return stated;
  if (incident.kind === 'pressure') return 'pressure';
  const isGuess = report !== undefined || meter.isInferred;
  if (isGuess && !(last && meter.isTight(last))) return 'unknown';
  return ({ limit: 'limit', host: 'host', domains: 'domain', pool: 'domain' } as const)[
    meter.shortage.kind
  ];
}

/** The report has the very moment, and the recording what a report cannot see. */
function partsIn(
  report: OomReport | undefined,
  meter: ShortageMeter,
  last?: Picture,
): DescribedPart[] {
  const { kind } = meter.shortage;
  const domains =
    kind === 'limit' || kind === 'pool'
      ? []
      : (last?.domains.filter(({ id }) => meter.pools(id)) ?? []);
  const reported = report
    ? partsOfReport(
        report,
        domains.reduce((sum, { arc = 0 }) => sum + arc, 0),
      )
    : [];
  const idleHugeBytes = domains
    .flatMap(({ hugePages }) => hugePages)
    .reduce((sum, { size, count, used }) => sum + size * (count - used), 0);
  const clues = {
    idleHugeBytes,
    ...(report && reported.length > 0 && cluesIn(report)),
    ...last?.details,
  };
  return describeParts(reported.length > 0 ? reported : partsOf(domains), clues);
}

/** A tenant's view. Free room reveals what others use, so no figure based on it is shown. */
function ofTenant(whole: Reconstruction, tenant: string): Reconstruction {
  const { room, series, elsewhere, ...shortage } = whole.shortage;
  const culprit = whole.culprit?.tenant === tenant ? whole.culprit : undefined;
  return {
    cause: whole.cause,
    parts: [],
    shortage,
    culprit,
    preventions: whole.preventions.filter(({ kind }) => culprit && kind === 'limit'),
    timeline: whole.timeline.map(({ time, picture }) => ({
      time,
      picture: picture && {
        ...picture,
        workloads: picture.workloads.filter((each) => each.tenant === tenant),
      },
    })),
    holdings: whole.holdings.filter((each) => each.tenant === tenant),
    late: whole.late.filter(({ workload }) => workload.tenant === tenant),
  };
}

function caveatsOf(
  { incident, report, gaps, past }: IncidentContext,
  { timeline, late, shortage, cause }: Reconstruction,
  meter: ShortageMeter,
  isWhole: boolean,
): string[] {
  const pictures = picturesIn(timeline);
  const last = pictures.at(-1);
  const missing = gaps.reduce((sum, { from = '', to = incident.time }) => {
    const start = Math.max(Date.parse(from), timeline[0]?.time ?? Infinity);
    return sum + Math.max(0, Math.min(Date.parse(to), Date.parse(incident.time)) - start);
  }, 0);
  const wasUnseen =
    isWhole &&
    last &&
    !meter.isTight(last) &&
    !incident.killer &&
    !incident.guard &&
    ['domain', 'host', 'unknown'].includes(cause);
  return [
    !last && 'Nothing was recorded just before it, so who held what is not known.',
    last && pictures.length === 1 && 'There is only one sample, so who grew is not known.',
    missing > 0 && `The recording lacks ${span(missing / 1000)} of the time before it.`,
    meter.isInferred && 'Nothing says what ran out, so that is inferred from the last sample.',
    wasUnseen &&
      shortage.kind !== 'limit' &&
      `The last sample still shows ${formatBytes(shortage.room ?? 0)} of room. Whoever took that was not seen.`,
    ...late.map(
      ({ workload, bytes }) =>
        `The last ${formatBytes(bytes)} of ${workload.workload} came after the last sample, and is inferred from the kernel's report.`,
    ),
    isWhole && cause === 'unknown' && report && diagnose(report).missing,
    past.host.revision < 0 && 'The ledger did not know the host yet, so it had granted nothing.',
    ...(isWhole ? [...(report?.warnings ?? []), ...(last?.notes ?? [])] : []),
  ].filter((each) => typeof each === 'string');
}

function picturesIn(timeline: readonly TimedPicture[]): Picture[] {
  return timeline.flatMap(({ picture }) => picture ?? []);
}
